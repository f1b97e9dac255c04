import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { defineRestClient } from '@org/stage-kit';
import { createNetworkTransport, networkTransport } from '@org/stage-kit/runtime';
import { afterEach, expect, test, vi } from 'vitest';
import { listen, serve } from '../fixtures/listen.ts';

const send = (url, rest = {}) => networkTransport({ method: 'GET', url, headers: {}, ...rest });
const CREDENTIALS = { authorization: 'Bearer sesame', 'x-tenant': 'sesame' };

async function echo(request, response) {
  const { method, url, headers } = request;
  const [, status, location] = /^\/(30\d)\?(.*)/.exec(url) ?? [];
  if (status) response.writeHead(Number(status), { location }).end();
  else response.end(JSON.stringify({ method, url, headers, body: await text(request) }));
}

const echoed = async (...args) => JSON.parse((await send(...args)).body);

afterEach(() => vi.unstubAllEnvs());

test('a body is sent as it is given, and no content type is made up', async () => {
  const seen = await echoed(`${await serve(echo)}/a%2Fb`, { method: 'POST', body: ' é ' });
  expect(seen).toMatchObject({ method: 'POST', url: '/a%2Fb', body: ' é ' });
  expect(seen.headers['content-type']).toBeUndefined();
});

test('any status is a reply, decoded by its charset', async () => {
  const url = await serve((_, response) =>
    response.writeHead(500, { 'Content-Type': 'text/plain; charset=latin1' }).end(Buffer.of(0xe9)),
  );
  expect(await send(url)).toMatchObject({ status: 500, body: 'é', headers: { 'content-type': expect.any(String) } });
});

test('a redirect keeps the headers within an origin, and drops them on the way to another', async () => {
  const [here, there] = [await serve(echo), await serve(echo)];
  expect((await echoed(`${here}/302?/moved`, { headers: CREDENTIALS })).headers).toMatchObject(CREDENTIALS);
  const abroad = await echoed(`${here}/302?${there}/moved`, { headers: CREDENTIALS });
  expect(abroad.url).toBe('/moved');
  expect(JSON.stringify(abroad)).not.toContain('sesame');
});

test('a POST is repeated only within its origin, and becomes a GET only on 303', async () => {
  const [here, there] = [await serve(echo), await serve(echo)];
  const post = { method: 'POST', body: 'data' };
  expect(await echoed(`${here}/307?/moved`, post)).toMatchObject(post);
  expect(await echoed(`${here}/303?/moved`, post)).toMatchObject({ method: 'GET', body: '' });
  expect((await send(`${here}/302?/moved`, post)).status).toBe(302);
  expect((await send(`${here}/307?${there}/moved`, post)).status).toBe(307);
});

test('a loop of redirects ends', async () => {
  const url = await serve((_, response) => response.writeHead(302, { location: '/' }).end());
  await expect(send(url)).rejects.toThrow('redirected more than 5 times');
});

test('the size limit counts a compressed reply by what it expands to', async () => {
  const url = await serve((_, response) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(2 ** 20))),
  );
  await expect(send(url, { maxReplyBytes: 10_000 })).rejects.toMatchObject({ failure: 'tooLarge' });
  expect((await send(url)).body).toHaveLength(2 ** 20);
});

test('a refusal, a reset and a reply cut short are told apart, and their errors hold no credentials', async () => {
  const closed = createServer();
  const port = await listen(closed);
  await new Promise((resolve) => closed.close(resolve));
  const refused = await send(`http://127.0.0.1:${port}`, { headers: CREDENTIALS }).catch((error) => error);
  expect(refused.failure).toBe('refused');
  expect(inspect(refused, { depth: 20 })).not.toContain('sesame');

  await expect(send(await serve((request) => request.socket.destroy()))).rejects.toMatchObject({ failure: 'reset' });
  const short = await serve((_, response) => response.write('{', () => response.destroy()));
  await expect(send(short)).rejects.toMatchObject({ failure: 'reset' });
});

test('outside a run a client uses the network, and its timeout closes a reply that stalls', async () => {
  let closed = false;
  const baseUrl = await serve((_, response) => response.on('close', () => (closed = true)).write('{'));
  await send(await serve(echo));
  const client = defineRestClient({ get: { method: 'GET', path: '/' } })({ baseUrl, timeout: '1s' });
  await expect(client.get()).rejects.toMatchObject({ failure: 'timeout', retryable: true });
  await expect.poll(() => closed).toBe(true);
});

test("the environment's proxy is used, but never for loopback", async () => {
  const [proxy, direct] = [await serve(echo), await serve((_, response) => response.end('direct'))];
  for (const name of ['no_proxy', 'NO_PROXY']) vi.stubEnv(name, '');
  vi.stubEnv('http_proxy', proxy);
  expect((await echoed('http://service.test/path')).url).toBe('http://service.test/path');
  expect((await send(direct)).body).toBe('direct');
});

test('a transport without proxies reaches nock whatever the environment says', async () => {
  vi.stubEnv('http_proxy', await serve(echo));
  const { default: nock } = await import('nock');
  nock('http://service.test').get('/').reply(200, 'mocked');
  const reply = await createNetworkTransport({ proxy: false })({
    method: 'GET',
    url: 'http://service.test/',
    headers: {},
  });
  nock.restore();
  expect(reply.body).toBe('mocked');
});

test.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
  ['br', brotliCompressSync],
  ['gzip, br', (data) => brotliCompressSync(gzipSync(data))],
])('a %s reply is decompressed, and is an error when it is cut short', async (encoding, compress) => {
  const whole = Array.from({ length: 500 }, (_, line) => `line ${line}`).join('\n');
  const url = await serve((request, response) =>
    response
      .setHeader('content-encoding', encoding)
      .end(compress(whole).subarray(0, request.url === '/cut' ? -4 : undefined)),
  );
  expect((await send(url)).body).toBe(whole);
  await expect(send(`${url}/cut`)).rejects.toMatchObject({ failure: 'reset' });
});

test('bytes go both ways intact, and a reply keeps the spelling of its header names', async () => {
  const bytes = Buffer.from('93803594', 'hex');
  const url = await serve((request, response) =>
    request.pipe(response.setHeader('Content-Type', 'text/plain; charset=windows-1252')),
  );
  expect(await send(url, { method: 'PUT', bytes })).toMatchObject({
    body: '“€5”',
    bytes,
    headerNames: { 'content-type': 'Content-Type' },
  });
});
