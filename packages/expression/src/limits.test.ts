import { describe, expect, it } from 'vitest';
import { failureOf, scopeOf, valueOf } from './fixtures/evaluate.ts';
import { compile, LIMITS } from './index.ts';

const many = (count: number) => `'x'.repeat(${count}).toCharArray()`;

describe('the limits', () => {
  it.each([
    ['a regular expression that backtracks', "'a'.repeat(50) matches '(a+)+b'", 'runaway'],
    ['a search that is cubic', "'a'.repeat(100000).replaceAll('.*.*.*b', '')", 'runaway'],
    ['projections inside one another', `${many(500)}.![${many(500)}.![${many(500)}.![1]]]`, '10000 operations'],
    ['a list that doubles', `${many(60)}.![#x = {#x, #x}]`, 'values at most'],
    ['printing a list that doubles', `{${many(60)}.![#x = {#x, #x}][59]}.toString()`, 'steps'],
    ['a text that doubles', `{#s = 'x', ${many(60)}.![#s = #s.concat(#s)]}`, 'characters at most'],
    ['a huge repeat', "'x'.repeat(2000000000)", 'characters at most'],
    ['a huge width', "T(String).format('%2000000000s', 1)", 'characters at most'],
    ['a huge array', 'new int[2000000000]', 'fewer than'],
    ['a list that holds itself', '{words.add(words), words}', 'levels deep'],
    ['brackets', `${'('.repeat(300)}1${')'.repeat(300)}`, 'levels deep'],
    ['a chain', `1${' + 1'.repeat(2000)}`, 'chain'],
    ['a long expression', `'${'x'.repeat(LIMITS.expressionLength)}'`, '10000 characters'],
    ['a nested pattern', "''.matches('('.repeat(5000))", 'levels deep'],
    ['nested JSON', "#readJson('['.repeat(5000))", 'levels deep'],
    ['nested YAML', "#readYaml('['.repeat(60) + ']'.repeat(60))", 'levels deep'],
    ['YAML aliases', "#readYaml('[&a [1]' + ', *a'.repeat(51) + ']')", '50 aliases'],
  ])('stop %s', (_what, expression, words) => expect(failureOf(expression)?.message).toContain(words));

  it('stop YAML whose few aliases multiply', () => {
    const levels = Array.from({ length: 24 }, (_, level) => `&a${level + 1} [*a${level}, *a${level}]`);
    expect(failureOf(`#readYaml('[&a0 [1], ${levels.join(', ')}]')`)).toMatchObject({ kind: 'limit' });
  });

  it('stop a template that fetches without end', () => {
    const failure = failureOf(`${many(500)}.![#fromUrl('https://example.com')]`, { fetch: () => '' });
    expect(failure?.message).toContain(`${LIMITS.requests} requests`);
  });

  it('stop a text with too many expressions', () => {
    const { failures } = compile('${1}'.repeat(LIMITS.placeholders + 1)).evaluate(scopeOf());
    expect(failures).toMatchObject([{ kind: 'limit' }]);
  });

  it('leave room for honest work, and start afresh after a runaway', () => {
    failureOf("'a'.repeat(50) matches '(a+)+b'");
    expect(valueOf(`${many(2000)}.![#this.toString().toUpperCase()].length`)).toBe(2000);
    expect(valueOf("'ab '.repeat(100000).replaceAll('\\s+', '').length()")).toBe(200_000);
  });
});
