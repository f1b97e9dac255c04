import { describe, expect, it, vi } from 'vitest';
import { failureOf, scopeOf, valueOf } from '../fixtures/evaluate.ts';
import { compile } from '../index.ts';

const lookups = {
  pipelineId: (application: string, name: string) => (name === 'Deploy' ? `${application}-1` : undefined),
  applicationMetadata: (application: string) => (application === 'shop' ? { email: 'ops@example.com' } : undefined),
  canaryConfigId: (application: string, name: string) => (name === 'latency' ? `${application}-c` : undefined),
};

describe('the functions that ask other services', () => {
  it.each([
    ["#pipelineId('Deploy')", 'shop-1'],
    ["#pipelineIdOrNull('Other') ?: 'none'", 'none'],
    ["#pipelineIdInApplication('Deploy', 'pay')", 'pay-1'],
    ["#applicationMetadata('shop').email", 'ops@example.com'],
    ["#canaryConfigNameToId('latency', 'pay')", 'pay-c'],
  ])('answer %s from the look-ups', (expression, expected) => expect(valueOf(expression, { lookups })).toBe(expected));

  it.each(["#pipelineId('Other')", "#applicationMetadata('pay')", "#canaryConfigNameToId('errors', 'pay')"])(
    'fail on %s, which is not found',
    (expression) => expect(failureOf(expression, { lookups })?.code).toBe('EL1023E'),
  );

  it('do not pass a missing look-up off as an error of Orca', () => {
    expect(failureOf("#pipelineId('Deploy')")).toMatchObject({
      kind: 'unsupported',
      hint: expect.stringContaining('pipelineId'),
    });
  });
});

describe('the URL functions', () => {
  it('fetch nothing without a fetcher, and nothing but http and https with one', () => {
    const fetch = vi.fn(() => '');
    expect(failureOf("#fromUrl('https://example.com')")?.message).toContain('Nothing may be fetched');
    expect(failureOf("#fromUrl('ftp://example.com/notes.txt')", { fetch })?.message).toContain('not an http');
    expect(fetch).not.toHaveBeenCalled();
  });

  it('report why a fetch failed', async () => {
    const scope = scopeOf({ fetch: () => Promise.reject(new Error('503 from the server')) });
    const { failures } = await compile("${#jsonFromUrl('https://example.com')}").evaluateAsync(scope);
    expect(failures).toMatchObject([{ code: 'EL1023E', message: '#jsonFromUrl failed: 503 from the server' }]);
  });
});

describe("a plugin's function", () => {
  const evaluate = vi.fn(async ([a, b]) => ({ sum: a + b }));
  const functions = { math: { add: { description: 'Adds.', parameters: ['a', 'b'], evaluate } } };

  it('is called under its namespace, with plain values', async () => {
    const scope = scopeOf({ functions, now: () => 9 });
    expect((await compile('${#math_add(whole, 1L).sum}').evaluateAsync(scope)).result).toBe(3);
    expect(evaluate).toHaveBeenCalledExactlyOnceWith([2, 1], expect.objectContaining({ now: 9 }));
  });

  it('has its name and the number of its arguments checked', () => {
    expect(failureOf('#math_ad(1, 2)', { functions })?.hint).toBe("Did you mean 'math_add'?");
    expect(failureOf('#math_add(1)', { functions })?.message).toContain('#math_add(a, b)');
  });
});

describe('the other functions', () => {
  it.each([
    ['#toJson(#doNotEval(script))', '"echo ${HOME}"'],
    [`#toJson(#readJson('["\\u001b", "\\\\u001b"]'))`, '["\\u001B","\\\\u001b"]'],
    ['#resolvedArtifacts().![name]', ['web']],
    ["#fetchReference('YQ==')", 'YQ=='],
  ])('answer %s', (expression, expected) => expect(valueOf(expression)).toEqual(expected));

  it('know no user outside a stage', () => expect(valueOf('#currentUser()', { stage: null })).toBe('anonymous'));
});
