import { getEventListeners } from 'node:events';
import { inspect } from 'node:util';
import { defineRestClient, RestError, retry, z } from '@org/stage-kit';
import { NetworkError } from '@org/stage-kit/runtime';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { steppedRun } from '../fixtures/stepped-run.ts';

const baseUrl = 'https://api.test/v1/';
const createClient = defineRestClient({
  get: { method: 'GET', path: '/jobs/{id}' },
  list: {
    method: 'GET',
    path: '/jobs',
    query: z.object({ tag: z.string().array().optional(), limit: z.int().default(10) }),
  },
  start: { method: 'POST', path: '/jobs', body: z.object({ name: z.string() }), idempotencyKey: true },
});
const client = createClient({ baseUrl });
const callOnce = (endpoint, reply, call = undefined, options = {}) => {
  const world = steppedRun(reply);
  const { only } = defineRestClient({ only: { method: 'GET', path: '/x', ...endpoint } })({ baseUrl, ...options });
  return { ...world, outcome: world.run(() => only(call)).catch((error) => error) };
};

describe('requests', () => {
  test('any path parameter stays one segment', async () => {
    const ids = fc.oneof(
      fc.string({ minLength: 1, unit: 'binary' }),
      fc.constantFrom('a/b', '../x', '?a#b', '%2e%2e', '\\'),
    );
    const property = fc.asyncProperty(ids, async (id) => {
      fc.pre(id !== '.' && id !== '..');
      const { run, requests } = steppedRun();
      await run(() => client.get({ path: { id } }));
      expect(new URL(requests[0].url).pathname.split('/').map(decodeURIComponent)).toEqual(['', 'v1', 'jobs', id]);
    });
    await fc.assert(property, { seed: 1 });
  });

  test.each(['..', '.', '', undefined, {}])('the path parameter %j is refused before anything is sent', async (id) => {
    const { run, requests } = steppedRun();
    await expect(run(() => client.get({ path: { id } }))).rejects.toThrow('Cannot call GET /jobs/{id}');
    expect(requests).toEqual([]);
  });

  test('a query gets its defaults, repeats lists and is encoded', async () => {
    const { run, requests } = steppedRun();
    await run(() => client.list());
    await run(() => client.list({ query: { tag: ['a b', 'c+&'] } }));
    expect(requests.map(({ url }) => new URL(url).search)).toEqual(['?limit=10', '?tag=a%20b&tag=c%2B%26&limit=10']);
  });

  test.each([
    ['json', z.object({ a: z.int() }), { a: 1 }, '{"a":1}', 'application/json'],
    ['form', z.object({ a: z.string() }), { a: '=' }, 'a=%3D', 'application/x-www-form-urlencoded'],
    ['text', z.string(), 'plain', 'plain', 'text/plain; charset=utf-8'],
  ])('a body is sent as %s', async (bodyFormat, schema, body, sent, type) => {
    const { outcome, requests } = callOnce({ method: 'POST', body: schema, bodyFormat }, undefined, { body });
    await outcome;
    expect(requests[0]).toMatchObject({ body: sent, headers: { 'content-type': type } });
  });

  test('a body that fails its schema, and a header with a line break, are refused', async () => {
    const { run } = steppedRun();
    await expect(run(() => client.start({ body: {} }))).rejects.toThrow('body.name: missing');
    await expect(run(() => client.list({ headers: { a: 'b\r\nc: d' } }))).rejects.toThrow('The header "a"');
  });

  test('an idempotency key repeats only for the same request of the same task', async () => {
    const keyOf = async (task, name, idempotencyKey = undefined) => {
      const { run, requests } = steppedRun(undefined, task);
      await run(() => client.start({ body: { name }, idempotencyKey }));
      return requests[0].headers['idempotency-key'];
    };
    const key = await keyOf('one', 'a');
    expect(z.uuid().parse(key)).toBe(await keyOf('one', 'a'));
    expect(await keyOf('one', 'b')).not.toBe(key);
    expect(await keyOf('two', 'a')).not.toBe(key);
    expect(await keyOf('one', 'a', 'mine')).toBe('mine');
  });

  test('outside a run, retries of a request share a key and separate calls do not', async () => {
    const keys = [];
    const http = async ({ headers }) => ({
      status: keys.push(headers['idempotency-key']) < 2 ? 503 : 200,
      headers: {},
      body: '',
    });
    const start = () => createClient({ baseUrl, http }).start({ body: { name: 'a' } });
    await retry(start, { backoff: 0 });
    await start();
    expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 0, 2]);
  });

  test.each([
    [() => defineRestClient({ a: { method: 'get', path: '/' } }), 'needs a "method"'],
    [() => defineRestClient({ a: { method: 'GET', path: '/:id' } }), 'as "{id}"'],
    [() => defineRestClient({ a: { method: 'GET', path: '/', response: z.any() } }), 'unknown member "response"'],
    [() => createClient({ baseUrl: 'api.test' }), 'starts with http'],
    [() => createClient({ baseUrl, timeOut: 1 }), 'Did you mean "timeout"?'],
    [() => createClient({ baseUrl, auth: { bearer: 'x' } }), 'It may have: token'],
  ])('a mistake in a declaration is named at once (%#)', (declare, message) => expect(declare).toThrow(message));
});

describe('replies', () => {
  test('unknown fields are kept at every depth, but not in what a transform made', async () => {
    const item = z.object({ n: z.coerce.number() });
    const reply = z.object({
      list: item.array().optional(),
      byName: z.record(z.string(), z.union([z.string(), item])),
      made: item.transform(({ n }) => ({ m: n })),
    });
    const given = '{"n":"1","x":2}';
    const body = `{"list":[${given}],"byName":{"a":${given}},"made":${given},"__proto__":{"y":3}}`;
    const kept = '{"n":1,"x":2}';
    expect(JSON.stringify(await callOnce({ reply }, () => ({ body })).outcome)).toBe(
      `{"list":[${kept}],"byName":{"a":${kept}},"made":{"m":1},"__proto__":{"y":3}}`,
    );
  });

  test.each([
    ['{"id":1}', 'its body is not as declared: id: expected string, received number'],
    ['<html>\n\u001b[2J', 'its body is not JSON: <html> [2J'],
    ['', 'its body is empty'],
  ])('the body %j fails for good, with its cause', async (body, cause) => {
    const error = await callOnce({ reply: z.object({ id: z.string() }) }, () => ({ body })).outcome;
    expect(error).toBeInstanceOf(RestError);
    expect(error).toMatchObject({ message: `GET https://api.test/v1/x answered 200, but ${cause}`, retryable: false });
  });

  test('a reply over the size limit fails for good', async () => {
    const { outcome } = callOnce({}, () => ({ body: 'ééé' }), {}, { maxReplyBytes: 5 });
    expect(await outcome).toMatchObject({ failure: 'tooLarge', retryable: false });
  });

  test("a request times out on the run's clock, and leaves nothing behind", async () => {
    const { outcome, clock, timers, signal, requests } = callOnce(
      { timeout: '2m' },
      () => new Promise(() => undefined),
    );
    expect((await outcome).message).toBe('GET https://api.test/v1/x failed: no reply came within 2m');
    expect([clock.now(), timers.size, getEventListeners(signal, 'abort').length]).toEqual([120_000, 0, 0]);
    expect(requests[0].signal.aborted).toBe(true);
  });

  test('a cancel stops a request with its own reason', async () => {
    const { outcome, cancelAfter } = callOnce({}, () => new Promise(() => undefined));
    cancelAfter('1s');
    expect((await outcome).message).toBe('cancelled');
  });
});

describe('errors', () => {
  const retried = async (endpoint) => {
    const found = [];
    for (const status of [400, 404, 429, 500, 502, 503, 504, 'reset']) {
      const reply = () => (status === 'reset' ? Promise.reject(new NetworkError('reset', 'reset')) : { status });
      if ((await callOnce(endpoint, reply).outcome).retryable) found.push(status);
    }
    return found;
  };

  test.each([
    { method: 'GET' },
    { method: 'HEAD' },
    { method: 'PUT' },
    { method: 'DELETE' },
    { method: 'POST', idempotent: true },
  ])('%j is retryable after 429, 502, 503, 504 and network errors', async (endpoint) =>
    expect(await retried(endpoint)).toEqual([429, 502, 503, 504, 'reset']),
  );

  test.each(['POST', 'PATCH'])('%s is retryable only after 503', async (method) => {
    expect(await retried({ method })).toEqual([503]);
  });

  test.each([
    ['7', 7000],
    ['Thu, 01 Jan 1970 00:01:00 GMT', 60_000],
    ['-1', undefined],
  ])('Retry-After: %s is read', async (header, retryAfterMs) => {
    const error = await callOnce({}, () => ({ status: 429, headers: { 'retry-after': header } })).outcome;
    expect(error.retryAfterMs).toBe(retryAfterMs);
  });

  test.each([
    [{ auth: { token: 'sesame' } }, 'Bearer sesame'],
    [{ auth: async () => ({ token: 'sesame' }) }, 'Bearer sesame'],
    [{ auth: { username: 'ali', password: 'sesame' } }, 'Basic YWxpOnNlc2FtZQ=='],
    [{ baseUrl: 'https://ali:sesame@api.test' }, 'Basic YWxpOnNlc2FtZQ=='],
    [{ auth: { headers: { 'X-Pass': 'sesame' } } }, undefined],
    [{ baseUrl: 'https://api.test?api_key=sesame' }, undefined],
  ])('credentials are sent, and reach neither errors nor logs (%#)', async (options, authorization) => {
    const echo = ({ headers }) => ({
      status: 401,
      body: JSON.stringify({ headers, you: 'sesame', token: 'fresh-one' }),
    });
    const { outcome, logs, requests, secrets } = callOnce({}, echo, {}, { ...options, logging: 'full' });
    expect(inspect([await outcome, logs], { depth: 9 })).not.toMatch(/sesame|YWxpOnNlc2FtZQ/);
    expect(JSON.stringify(logs)).toContain('answered 401');
    expect(JSON.stringify(logs)).not.toContain('fresh-one');
    expect(requests[0].headers.authorization).toBe(authorization);
    expect(secrets.maskText('sesame')).toBe('***');
  });
});
