import { describe, expect, it, vi } from 'vitest';
import { compile, compileCached, createScope, formatFailure, parseJson, type ScopeOptions } from '../index.ts';

const run = (source: string, options: ScopeOptions = {}) => compile(source).evaluate(createScope(options));

describe('a template', () => {
  it('gives a lone expression its type, and joins anything else as text', () => {
    const context = parseJson('{"ratio": 2.0, "list": [1, 2]}') as object;
    expect(run('${list}', { context }).result).toEqual([1, 2]);
    expect(run('${ratio}: ${list}', { context }).result).toBe('2.0: 1,2');
  });

  it('keeps its text after an error, and only the null part after a null', () => {
    expect(run('${1} ${a.b}')).toMatchObject({
      result: '${1} ${a.b}',
      failures: [{ level: 'ERROR', code: 'EL1007E' }],
    });
    expect(run('${1} ${ a }')).toMatchObject({ result: '1 ${a}', failures: [{ level: 'INFO', start: 8, end: 9 }] });
  });

  it("puts the caret under the user's own text, whatever Orca inserts", () => {
    const execution = { stages: [{ name: 'Bake', context: {} }] };
    expect(formatFailure(run("${#stage('Bake').nmae}", { execution }).failures[0]!)).toBe(
      [
        "StageExecution has no property 'nmae' (EL1021E)",
        "  ${#stage('Bake').nmae}",
        '                   ^^^^',
        "Did you mean 'name'?",
      ].join('\n'),
    );
  });

  it('reads YAML with no import that it has to wait for', () => {
    expect(run("${#readYaml('a: yes')}").result).toEqual({ a: true });
  });

  it("never changes the caller's data", () => {
    const context = { list: [2, 1], map: { a: 1 } };
    const { result } = run("${{list.add(3), list.sort(null), map['b'] = 2, list, map}}", { context });
    expect(result).toEqual([true, null, 2, [1, 2, 3], { a: 1, b: 2 }]);
    expect(context).toEqual({ list: [2, 1], map: { a: 1 } });
  });

  it('takes the clock, randomness and time zone from its scope', () => {
    const options = { now: () => Date.UTC(2026, 0, 5, 15), random: () => 0.25, timeZone: 'America/Los_Angeles' };
    expect(run('${new java.util.Date().toString()} ${T(Math).random()}', options).result).toBe(
      'Mon Jan 05 07:00:00 PST 2026 0.25',
    );
  });

  it('waits for each fetch once when it is evaluated asynchronously', async () => {
    const fetch = vi.fn(async (url: string) => url.slice(-1));
    const template = compileCached("${{'a', 'b'}.![#fromUrl('https://example.com/' + #this)]}");
    expect(await template.evaluateAsync(createScope({ fetch }))).toEqual({ result: ['a', 'b'], failures: [] });
    expect(fetch).toHaveBeenCalledTimes(2);
  });

  it('says so when a synchronous evaluation meets a promise', () => {
    const [failure] = run("${#fromUrl('https://example.com')}", { fetch: async () => 'text' }).failures;
    expect(failure).toMatchObject({ kind: 'unsupported', hint: expect.stringContaining('evaluateAsync') });
  });

  it('makes a missing key an error under strictKeys, except in brackets', () => {
    const options = { variables: { trigger: { type: 'manual' } }, strictKeys: true };
    expect(run("${trigger.tag ?: 'x'}", options).failures[0]?.level).toBe('ERROR');
    expect(run("${trigger['tag'] ?: 'x'}", options).result).toBe('x');
  });
});
