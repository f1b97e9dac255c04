import { getEventListeners } from 'node:events';
import { inspect } from 'node:util';
import { defineRestClient, RestError, retry, sleep, z } from '@org/stage-kit';
import { NetworkError } from '@org/stage-kit/runtime';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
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

describe('status, headers and bytes', () => {
  const bytes = Buffer.from('504b0304ff00fe', 'hex');
  const post = (body, endpoint = {}, options = {}) =>
    callOnce({ method: 'POST', body: z.any(), idempotencyKey: true, ...endpoint }, undefined, { body }, options);
  const sent = async (...args) => {
    const { outcome, requests } = post(...args);
    expect(await outcome).toBeUndefined();
    return requests[0];
  };

  test('fullReply returns the status and headers', async () => {
    const reply = { status: 202, headers: { location: '/v1/operations/7' }, body: '' };
    expect(await callOnce({ fullReply: true }, () => reply).outcome).toEqual({ ...reply, body: undefined });
  });

  test("an error has the reply's headers, with secret ones masked", async () => {
    const { outcome } = callOnce({}, () => ({ status: 403, headers: { 'x-left': '0', 'set-cookie': 'id=1' } }));
    expect((await outcome).headers).toEqual({ 'x-left': '0', 'set-cookie': '***' });
  });

  test("a call's url replaces the path, and keeps the base URL's query", async () => {
    const { outcome, requests } = callOnce(
      {},
      undefined,
      { url: '/operations/7?a=1' },
      { baseUrl: `${baseUrl}?key=k&a=0` },
    );
    await outcome;
    expect(requests[0].url).toBe('https://api.test/operations/7?a=1&key=k');
  });

  test.each(['https://other.test/x', '//other.test/x', 'http://api.test/x', undefined])(
    'the url %s is refused',
    async (url) => {
      const { outcome, requests } = callOnce({}, undefined, { url });
      expect((await outcome).message).toContain('Cannot call GET /x');
      expect(requests).toEqual([]);
    },
  );

  test.each([{ bytes, body: '?' }, { body: 'text' }])('replyFormat bytes returns a Buffer', async (reply) => {
    expect(await callOnce({ replyFormat: 'bytes' }, () => reply).outcome).toEqual(
      Buffer.from(reply.bytes ?? reply.body),
    );
  });

  test.each([
    [bytes, 'application/octet-stream'],
    [new Uint8Array(bytes).buffer, 'application/octet-stream'],
    [new Blob([bytes], { type: 'application/zip' }), 'application/zip'],
  ])('%o is sent as its bytes', async (body, type) => {
    expect(await sent(body)).toMatchObject({ bytes, headers: { 'content-type': type } });
  });

  test('bodies that differ only in bytes that are not text get different keys', async () => {
    const [one, other] = [await sent(Buffer.of(0xfe)), await sent(Buffer.of(0xff))];
    expect(one.headers['idempotency-key']).not.toBe(other.headers['idempotency-key']);
  });

  test('URLSearchParams are sent as a form', async () => {
    expect((await sent(new URLSearchParams('a=1&a=2'))).body).toBe('a=1&a=2');
  });

  test('an object and a FormData make the same multipart request, key included', async () => {
    const file = new File([bytes], 'a.zip', { type: 'application/zip' });
    const form = new FormData();
    form.append('tag', 'é');
    form.append('file', file);
    const request = await sent(
      { tag: ['é'], file },
      { bodyFormat: 'multipart' },
      { headers: { 'content-type': 'application/json' } },
    );
    expect((await sent(form)).headers).toEqual(request.headers);
    const received = await new Response(request.bytes, { headers: request.headers }).formData();
    expect([received.get('tag'), received.get('file').name]).toEqual(['é', 'a.zip']);
    expect(Buffer.from(await received.get('file').arrayBuffer())).toEqual(bytes);
  });

  test.each([
    [{ file: bytes }, undefined, '"file" in its body is a Buffer'],
    [{ tags: new Set(['a']) }, undefined, '"tags" in its body is a Set'],
    [new Blob(['a']).stream(), undefined, 'its body is a ReadableStream'],
    [new FormData(), 'json', 'its body is a FormData'],
    [{ file: bytes }, 'form', "needs a body with bodyFormat: 'multipart'"],
    [{ a: 1 }, 'bytes', 'must be a Uint8Array or a Blob'],
    [{ a: 1 }, 'text', 'is an object, not text'],
  ])('a body that its format would lose is refused: %#', async (body, bodyFormat, message) => {
    const { outcome, requests } = post(body, { bodyFormat });
    expect((await outcome).message).toContain(message);
    expect(requests).toEqual([]);
  });

  test.each(['Thu, 01 Jan 1970 00:01:00 GMT', 'Thursday, 01-Jan-70 00:01:00 GMT', 'Thu Jan  1 00:01:00 1970'])(
    'Retry-After: %s is GMT in any time zone',
    async (date) => {
      vi.stubEnv('TZ', 'America/Los_Angeles');
      const { retryAfterMs } = await callOnce({}, () => ({ status: 429, headers: { 'retry-after': date } })).outcome;
      vi.unstubAllEnvs();
      expect(retryAfterMs).toBe(60_000);
    },
  );
});

describe('paging', () => {
  function page(endpoint, replies, wanted = Infinity) {
    const world = steppedRun(() => replies[world.requests.length - 1] ?? replies.at(-1));
    const declared = { method: 'GET', path: '/x', query: z.object({ n: z.int() }), reply: z.object({}), ...endpoint };
    const { list } = defineRestClient({ list: declared })({ baseUrl });
    const pages = [];
    const error = world.run(async () => {
      for await (const each of list({ query: { n: 2 } })) if (pages.push(each) === wanted) break;
    });
    return error
      .catch((thrown) => thrown)
      .then((thrown) => ({ thrown, pages, urls: world.requests.map(({ url }) => url.slice(baseUrl.length)) }));
  }
  const link = (value) => ({ headers: { link: value } });

  test.each([
    '<https://api.test/v1/x?page=2>; rel="next"',
    '<x?page=9>; rel="last", <x?page=2>; REL=Next',
    '<x?page=0>; title="a, <b>; rel=next"; rel=prev, <?page=2>; rel="last next"',
  ])('follows %s', async (header) => {
    expect(await page({ paging: 'link' }, [link(header), {}])).toEqual({
      pages: [{}, {}],
      urls: ['x?n=2', 'x?page=2'],
    });
  });

  test('sends a cursor back until there is none', async () => {
    const replies = ['"a b"', '7', 'null'].map((next) => ({ body: `{"meta":{"next":${next}}}` }));
    const { urls } = await page({ paging: { cursor: 'meta.next', query: 'after' } }, replies);
    expect(urls).toEqual(['x?n=2', 'x?n=2&after=a%20b', 'x?n=2&after=7']);
  });

  test('requests no page that the loop does not ask for', async () => {
    expect((await page({ paging: 'link' }, [link('<x>; rel=next')], 1)).urls).toHaveLength(1);
  });

  test('throws past maxPages, and never ends the list in silence', async () => {
    const { thrown, pages } = await page({ paging: 'link', maxPages: 3 }, [link('<x>; rel=next')]);
    expect(pages).toHaveLength(3);
    expect(thrown).toMatchObject({
      failure: 'tooLarge',
      retryable: false,
      message: expect.stringContaining('maxPages'),
    });
  });

  test('does not take its credentials to another origin', async () => {
    const { thrown, urls } = await page({ paging: 'link' }, [link('<https://other.test/x>; rel=next')]);
    expect([thrown.failure, urls.length]).toEqual(['invalidReply', 1]);
  });
});

describe('OAuth2', () => {
  const oauth2 = { tokenUrl: 'https://login.test/token', clientId: 'my id', clientSecret: 'se:same', scope: 'a b' };
  function server({ accepts = () => true, token = {} } = {}) {
    let issued = 0;
    const world = steppedRun(({ url, headers }) =>
      url === oauth2.tokenUrl
        ? { body: JSON.stringify({ access_token: `token-${++issued}`, expires_in: '600' }), ...token }
        : { status: accepts(headers.authorization) ? 200 : 401, body: headers.authorization },
    );
    const used = () =>
      world.requests.filter(({ url }) => url !== oauth2.tokenUrl).map(({ headers }) => headers.authorization.at(-1));
    return { ...world, used };
  }
  const connect = (more = {}) => createClient({ baseUrl, auth: { oauth2: { ...oauth2, ...more } } });

  test("one token serves calls side by side, and is renewed just before it expires on the run's clock", async () => {
    const [{ run, used, requests }, api] = [server(), connect()];
    await run(async () => {
      await Promise.all([api.list(), api.list()]);
      for (const wait of ['569s', '1s']) await sleep(wait).then(() => api.list());
    });
    expect(used()).toEqual(['1', '1', '1', '2']);
    expect(requests[0].body).toBe('grant_type=client_credentials&scope=a%20b');
    expect(requests[0].headers.authorization).toBe(`Basic ${btoa('my%20id:se%3Asame')}`);
  });

  test('the id and secret can go in the body', async () => {
    const { run, requests } = server();
    await run(() => connect({ credentialsIn: 'body', scope: undefined, parameters: { audience: 'x' } }).list());
    expect(requests[0].body).toBe('grant_type=client_credentials&audience=x&client_id=my%20id&client_secret=se%3Asame');
    expect(requests[0].headers.authorization).toBeUndefined();
  });

  test("a run never uses another run's token", async () => {
    const api = connect();
    for (const { run, requests } of [server(), server()]) {
      await run(() => api.list());
      expect(requests).toHaveLength(2);
    }
  });

  test('a 401 renews the token and repeats the request, once', async () => {
    const revoked = server({ accepts: (header) => header !== 'Bearer token-1' });
    await revoked.run(() => connect().start({ body: { name: 'a' } }));
    expect(revoked.used()).toEqual(['1', '2']);
    const locked = server({ accepts: () => false });
    await expect(locked.run(() => connect().list())).rejects.toThrow('answered 401: Bearer ***');
    expect(locked.used()).toEqual(['1', '2']);
  });

  test.each([
    [{ status: 502 }, true],
    [{ status: 401, body: '{"error":"invalid_client"}' }, false],
    [{ body: '{}' }, false],
  ])('a token endpoint that replies %j fails the call', async (token, retryable) => {
    await expect(server({ token }).run(() => connect().list())).rejects.toMatchObject({
      url: oauth2.tokenUrl,
      retryable,
    });
  });

  test('bad options are refused when the client is made', () => {
    expect(() => connect({ clientSecret: undefined })).toThrow('"auth.oauth2" needs "clientSecret"');
    expect(() => connect({ scopes: [] })).toThrow('Did you mean "scope"?');
  });
});
