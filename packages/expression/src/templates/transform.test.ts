import { describe, expect, it } from 'vitest';
import { scopeOf } from '../fixtures/evaluate.ts';
import { containsExpression, transform, transformAsync } from '../index.ts';

describe('the transform of a value', () => {
  it('replaces templates in values, lists and keys, and shares what holds none', () => {
    const value = { plain: { a: [1] }, list: ['${int}', 'x'], '${winner}-${int}': true };
    const { result, records, summary } = transform(value, scopeOf());
    expect(result).toEqual({ plain: { a: [1] }, list: [7, 'x'], 'bake-7': true });
    expect(result.plain).toBe(value.plain);
    expect(records.map(({ path }) => path)).toEqual([['list', 0], ['${winner}-${int}']]);
    expect(summary).toBeUndefined();
  });

  it("records which stage's outputs each inherited key came from", () => {
    const [record] = transform("${winner} ${int} ${#stage('Bake').context.coverage}", scopeOf()).records;
    expect(record?.origins).toMatchObject([
      { name: 'winner', stageName: 'Bake' },
      { name: 'coverage', stageName: 'Jenkins job', contextOf: 'Bake' },
    ]);
  });

  it("sums up the failures in Orca's shape, which holds no expression itself", () => {
    const { summary } = transform(
      { a: 'v${ missing }', b: '${1 +}', c: 'echo ${PORT:-80}' },
      scopeOf({ now: () => 5 }),
    );
    expect(summary).toMatchObject({
      vmissing: [{ description: 'Failed to evaluate [a] : vmissing not found', level: 'INFO', timestamp: 5 }],
      '1 +': [{ level: 'ERROR', exceptionType: 'org.springframework.expression.spel.SpelParseException' }],
      'echo {PORT:-80}': [{ level: 'ERROR' }],
    });
    expect(containsExpression(summary)).toBe(false);
  });

  it('does not evaluate a result again', () => {
    expect(transform(['${script}'], scopeOf()).result).toEqual(['echo ${HOME}']);
  });

  it('passes variables from one template to the next, once each, across waits', async () => {
    const value = ['${#n = 1}', "${#n++ + #fromUrl('https://example.com')}", '${#n}'];
    expect((await transformAsync(value, scopeOf({ fetch: async () => '!' }))).result).toEqual([1, '1!', 2]);
  });
});
