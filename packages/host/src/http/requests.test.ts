import { request } from 'node:http';
import { TaskResult, z } from '@org/stage-kit';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TOKEN } from '../fixtures/client.ts';
import { embedHost, stageOf } from '../fixtures/embedded-host.ts';

const stage = stageOf(() => TaskResult.succeeded(), { input: z.object({ count: z.number().default(1) }) });
const START = '/stages/one/runs';

describe('a request', () => {
  it('needs one of the two tokens, except for health and readiness', async () => {
    const host = await embedHost([stage], { tokens: [TOKEN, 'the-next-token'] });
    const code = async (method, path, authorization) =>
      (await host.send(method, path, undefined, { authorization })).code;
    for (const wrong of ['', TOKEN, `Basic ${TOKEN}`, `Bearer ${TOKEN}x`, 'Bearer ']) {
      const paths = [
        ['POST', START],
        ['GET', '/runs/k'],
        ['POST', '/runs/k/cancel'],
        ['GET', '/metrics'],
        ['GET', '/x'],
      ];
      for (const [method, path] of paths) expect(await code(method, path, wrong)).toBe(401);
    }
    expect(await code('GET', '/metrics', 'bearer the-next-token')).toBe(200);
    expect([await code('GET', '/healthz', ''), await code('GET', '/readyz?x', '')]).toEqual([200, 200]);
    const unset = await host.send('GET', '/runs/k', undefined, { authorization: 'Bearer ${STAGE_HOST_TOKEN}' });
    expect(unset.body.error).toContain("Orca's environment");
  });

  it.each([
    ['{"key": "${execution.id}", "input": ${#toJson(parameterValues)}}', 400, 'unevaluated expression'],
    [{ key: '${execution.id}' }, 400, 'unevaluated expression'],
    [{ key: 'k', input: { count: '${n}' } }, 400, /input\.count.*unevaluated expression/],
    [{ key: 'k', input: { count: 'many' } }, 400, 'input.count'],
    ['{"key": ', 400, 'not JSON'],
    ['', 400, 'not JSON'],
    [new Uint8Array([0x22, 0xfc, 0x22]), 400, 'not UTF-8'],
    [[], 400, 'expected object'],
    [{ input: {} }, 400, 'key: missing'],
    [{ key: 'k', input: [] }, 400, 'input'],
    [{ key: '' }, 400, '1 to 200 characters'],
    [{ key: 'k'.repeat(201) }, 400, '1 to 200 characters'],
    [{ key: '..' }, 400, 'A key cannot'],
    [{ key: 'a\r\nb' }, 400, 'A key cannot'],
    [{ key: '\ud800' }, 400, 'A key cannot'],
    [`{"key": "k", "input": {"a": ${'['.repeat(100_000)}${']'.repeat(100_000)}}}`, 400, 'over 64 levels'],
    [{ key: 'k', input: { a: 'x'.repeat(2 ** 20) } }, 413, '--max-body-bytes'],
  ])('with a bad body is refused with the cause, and stores nothing (%#)', async (body, code, cause) => {
    const host = await embedHost([stage]);
    const reply = await host.send('POST', START, body);
    expect(reply.code).toBe(code);
    expect(reply.body.error).toMatch(cause);
    expect(reply.text).not.toContain('${');
    expect((await host.send('GET', '/runs/k')).code).toBe(404);
  });

  it('whose input makes the schema spin is refused', async () => {
    const input = z.object({ name: z.string().regex(/^(a+)+$/) });
    const host = await embedHost([stageOf(TaskResult.succeeded, { input })], { lease: 500 });
    expect(await host.start('one', 'k', { name: `${'a'.repeat(60)}!` })).toMatchObject({
      code: 400,
      text: expect.stringContaining('timed out'),
    });
  });

  it('with no stated length is cut off at the limit too', async () => {
    const host = await embedHost([stage], { maxBodyBytes: 100 });
    const reply = await new Promise((resolve) => {
      const sending = request(
        host.url + START,
        { method: 'POST', headers: { authorization: `Bearer ${TOKEN}` } },
        resolve,
      );
      sending.write('x'.repeat(101));
      sending.end();
    });
    expect(reply.statusCode).toBe(413);
  });

  it('to a wrong stage, route or method is told the right one', async () => {
    const host = await embedHost([stage]);
    expect(await host.start('onee', 'k')).toMatchObject({ code: 404, text: expect.stringContaining('Did you mean') });
    expect((await host.start('wait', 'k')).code).toBe(404);
    expect((await host.send('GET', '/run')).code).toBe(404);
    expect((await host.send('GET', '/runs/%E0')).code).toBe(400);
    expect((await host.send('GET', START)).headers.get('allow')).toBe('POST');
  });

  it('never fails the host, or gets an expression back, whatever it holds', async () => {
    const host = await embedHost([stageOf(({ input }) => TaskResult.succeeded({ outputs: input }))]);
    const text = fc.string({ unit: fc.constantFrom('$', '{', '}', '\\', '"', '%', '/', 'a', '😀') });
    const input = fc.oneof(fc.dictionary(text, fc.oneof(text, fc.jsonValue())), fc.jsonValue());
    const property = fc.asyncProperty(text, input, async (key, input) => {
      const reply = await host.start('one', key, input);
      expect([202, 400]).toContain(reply.code);
      const last = reply.code === 202 ? await host.ended(key) : reply.body;
      expect(JSON.stringify([last, reply.headers.get('location')])).not.toContain('${');
    });
    await fc.assert(property, { seed: 5, numRuns: 60 });
  });
});

describe('the status URL', () => {
  const forwarded = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'far.example.com, stages.example.com' };
  async function startWith(options, headers) {
    const host = await embedHost([stage], options);
    const reply = await host.send('POST', START, { key: 'k' }, headers);
    return { url: host.url, code: reply.code, location: reply.headers.get('location') };
  }

  it('starts with the public URL, whatever the headers say', async () => {
    const options = { publicUrl: 'https://example.com/stages/', trustedProxies: ['127.0.0.1'] };
    expect((await startWith(options, forwarded)).location).toBe('https://example.com/stages/runs/k');
  });

  it.each([
    [{}, 'https://stages.example.com/runs/k'],
    [{ 'x-forwarded-port': '443' }, 'https://stages.example.com/runs/k'],
    [{ 'x-forwarded-port': '8443', 'x-forwarded-prefix': '/x/' }, 'https://stages.example.com:8443/x/runs/k'],
  ])('follows a trusted proxy that adds %j', async (more, expected) => {
    expect((await startWith({ trustedProxies: ['127.0.0.0/8'] }, { ...forwarded, ...more })).location).toBe(expected);
  });

  it.each([[[]], [['10.0.0.0/8', '::1']]])('ignores the headers of a peer outside %j', async (trustedProxies) => {
    const { url, location } = await startWith({ trustedProxies }, forwarded);
    expect(location).toBe(`${url}/runs/k`);
  });

  it('takes no expression from a header', async () => {
    expect((await startWith({ trustedProxies: ['127.0.0.1'] }, { 'x-forwarded-host': '${1}' })).code).toBe(400);
  });
});
