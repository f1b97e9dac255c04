import { once } from 'node:events';
import { get, request } from 'node:http';
import { connect } from 'node:net';
import { defineRestClient, z } from '@org/stage-kit';
import axios from 'axios';
import { afterEach, describe, expect, it } from 'vitest';
import { stageThat } from '../../harness/fixtures/stages.ts';
import { runStage } from '../../index.ts';
import { serve } from './fixtures/server.ts';

const createClient = defineRestClient({
  post: { method: 'POST', path: '/jobs', body: z.unknown(), reply: z.unknown() },
});
const json = { 'content-type': 'application/json' };

/** Each posts JSON to /jobs and gives the JSON of the reply. */
const CLIENTS = {
  'our REST client': (baseUrl, body) => createClient({ baseUrl }).post({ body }),
  fetch: async (base, body) =>
    (await fetch(`${base}/jobs`, { method: 'POST', headers: json, body: JSON.stringify(body) })).json(),
  axios: async (base, body) => (await axios.post(`${base}/jobs`, body, { proxy: false })).data,
  'node:http': async (base, body) => {
    const [response] = await once(
      request(`${base}/jobs`, { method: 'POST', headers: json }).end(JSON.stringify(body)),
      'response',
    );
    return JSON.parse(Buffer.concat(await response.toArray()).toString());
  },
};

const echoServer = () => serve((incoming, response) => incoming.pipe(response.writeHead(200, json)));

describe.each(Object.entries(CLIENTS))('%s', (_name, post) => {
  const posting = (base) => stageThat(() => post(base, { n: 1 }));

  it('is answered by the routes of its own run, on virtual time, while others run', async () => {
    const { url } = await echoServer();
    const runs = await Promise.all(
      [1, 2, 3].map((id) =>
        runStage(posting(url), { http: { 'POST /jobs': ({ body }) => ({ body: { id, ...body }, delay: id * 1000 }) } }),
      ),
    );
    expect(runs.map((run) => [run.outputs.result, run.durationMs])).toEqual(
      [1, 2, 3].map((id) => [{ id, n: 1 }, id * 1000]),
    );
    expect(runs[0].requests).toMatchObject([
      { task: 'work', method: 'POST', url: `${url}/jobs`, body: { n: 1 }, reply: { status: 200 } },
    ]);
  });

  it('gets one message for an unmocked request, even if it catches it, and never connects', async () => {
    const server = await echoServer();
    const run = await runStage(
      stageThat(() => post(server.url, {}).catch(() => 'caught')),
      { http: { 'POST /job': {} } },
    );
    expect(run).toMatchObject({ status: 'TERMINAL', error: { usage: true } });
    expect(run.error.message).toContain(`No mock matches POST ${server.url}/jobs. The nearest route is "POST /job".`);
    expect(run.error.site.file).toContain('run-http.test.ts');
    expect(server.connections).toBe(0);
  });

  it('reaches an allowed host', async () => {
    const server = await echoServer();
    const run = await runStage(posting(server.url), { allowNet: [server.host] });
    expect(run).toMatchObject({ outputs: { result: { n: 1 } }, requests: [{ reply: { body: { n: 1 } } }] });
  });

  it("sees a mocked reset as a socket's", async () => {
    const { url } = await echoServer();
    const stage = stageThat(() => post(url, {}).catch((error) => error.cause?.code ?? error.code ?? error.message));
    const run = await runStage(stage, { http: { '*': { error: 'reset' } } });
    expect([run.outputs.result, run.requests[0].error]).toEqual([expect.stringContaining('ECONNRESET'), 'reset']);
  });

  it('works as before outside a run', async () => {
    expect(await post((await echoServer()).url, { n: 2 })).toEqual({ n: 2 });
  });
});

describe.each(Object.entries(CLIENTS))("%s with the user's own nock", (_name, post) => {
  afterEach(async () => (await import('nock')).default.cleanAll());

  it('is answered by it where no route is, and leaves it done', async () => {
    const { default: nock } = await import('nock');
    const { url } = await echoServer();
    nock(url).post('/jobs', { n: 1 }).reply(200, { from: 'nock' });
    const stage = stageThat(() => post(url, { n: 1 }));
    expect((await runStage(stage, { http: { '*': { body: { from: 'route' } } } })).outputs.result).toEqual({
      from: 'route',
    });
    expect(await runStage(stage)).toMatchObject({ outputs: { result: { from: 'nock' } }, requests: { length: 1 } });
    expect(nock.isDone()).toBe(true);
  });

  it.each([false, true])('is unmocked where it has no match (allowUnmocked: %s)', async (allowUnmocked) => {
    const { default: nock } = await import('nock');
    const server = await echoServer();
    nock(server.url, { allowUnmocked }).get('/other').reply(200);
    const run = await runStage(stageThat(() => post(server.url, {})));
    expect(run.error.message).toContain('No mock matches POST');
    expect(server.connections).toBe(0);
  });
});

it('gives the replies of a list in turn, and repeats the last', async () => {
  const { url } = await echoServer();
  const stage = stageThat(async () => {
    const statuses = [];
    while (statuses.length < 5) statuses.push((await fetch(url)).status);
    return statuses;
  });
  const run = await runStage(stage, { http: { 'GET /': [{ status: 503, times: 2 }, { status: 204 }, {}] } });
  expect(run.outputs.result).toEqual([503, 503, 204, 200, 200]);
});

it("lets a hang run into the client's timeout", async () => {
  const { url } = await echoServer();
  const run = await runStage(
    stageThat(() => createClient({ baseUrl: url, timeout: '7s' }).post({ body: {} })),
    { http: { '*': { hang: true } } },
  );
  expect(run).toMatchObject({
    durationMs: 7000,
    error: { message: expect.stringContaining('no reply came within 7s') },
  });
});

it("fails the run when a route's function throws or gives no reply", async () => {
  const { url } = await echoServer();
  const stage = stageThat(() =>
    fetch(url).then(
      () => 'fine',
      () => 'caught',
    ),
  );
  expect((await runStage(stage, { http: { '*': () => Promise.reject(new Error('wrong body')) } })).error.message).toBe(
    'wrong body',
  );
  expect((await runStage(stage, { http: { '*': () => ({ id: 1 }) } })).error.message).toContain('Unknown key "id"');
});

it('passes bytes to and from an allowed host unharmed', async () => {
  const server = await serve((incoming, response) => incoming.pipe(response));
  const bytes = Buffer.from([0xff, 0, 0xfe]);
  const stage = stageThat(async () => [
    Buffer.from(await (await fetch(server.url, { method: 'PUT', body: bytes })).arrayBuffer()).toString('hex'),
    (await axios.put(server.url, bytes, { responseType: 'arraybuffer', proxy: false })).data.toString('hex'),
  ]);
  expect((await runStage(stage, { allowNet: [server.host] })).outputs.result).toEqual(['ff00fe', 'ff00fe']);
});

it('answers HTTPS, a request to a proxy, `get`, and a body that only claims to be JSON', async () => {
  const { host, port } = await echoServer();
  const stage = stageThat(async () => {
    await axios.get(`https://${host}/secure`, { proxy: false });
    await axios.get(`http://localhost:${port}/proxied`, { proxy: { protocol: 'http', host: '127.0.0.1', port } });
    (await once(get({ host: '127.0.0.1', port, path: '/got' }), 'response'))[0].resume();
    (await once(request(`http://${host}/odd`, { method: 'POST', headers: json }).end('{'), 'response'))[0].resume();
  });
  const run = await runStage(stage, { http: { '*': {} } });
  expect(run.requests.map((each) => each.url)).toEqual([
    `https://${host}/secure`,
    `http://localhost:${port}/proxied`,
    `http://${host}/got`,
    `http://${host}/odd`,
  ]);
  expect(run.status).toBe('SUCCEEDED');
});

it('refuses a bare socket unless its host is allowed', async () => {
  const server = await echoServer();
  const stage = stageThat(async () => {
    const socket = connect(server.port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  });
  expect((await runStage(stage)).error.message).toContain(`tried to connect to ${server.host}`);
  expect(server.connections).toBe(0);
  expect((await runStage(stage, { allowNet: ['127.0.0.1'] })).status).toBe('SUCCEEDED');
});

const files = defineRestClient({ put: { method: 'PUT', path: '/file', body: z.any(), replyFormat: 'bytes' } });

/** Each uploads a body to /file and returns the bytes of the reply. */
const UPLOADERS = {
  'our REST client': (baseUrl, body) => files({ baseUrl }).put({ body }),
  fetch: async (base, body) => Buffer.from(await (await fetch(`${base}/file`, { method: 'PUT', body })).arrayBuffer()),
  axios: async (base, body) =>
    (await axios.put(`${base}/file`, body, { responseType: 'arraybuffer', proxy: false })).data,
};

describe.each(Object.entries(UPLOADERS))('content that is not text, with %s', (_name, put) => {
  const zip = Buffer.from('504b0304ff00fe', 'hex');
  async function upload(body, reply) {
    const { url } = await echoServer();
    return runStage(
      stageThat(async () => (await put(url, body)).toString('hex')),
      { http: { 'PUT /file': reply } },
    );
  }

  it.each([
    ['a function', ({ bytes }) => ({ body: bytes })],
    ['a view', { body: new Uint8Array([0, ...zip]).subarray(1) }],
    ['base64', { bodyBase64: zip.toString('base64') }],
  ])('arrives intact from %s, and is reported by its size', async (_kind, reply) => {
    expect(await upload(zip, reply)).toMatchObject({
      outputs: { result: zip.toString('hex') },
      requests: [{ body: '(7 bytes)', reply: { body: '(7 bytes)' } }],
    });
  });

  it("reaches a route's function as a form", async () => {
    const sent = new FormData();
    sent.set('file', new Blob([zip]), 'a.zip');
    const multipart = await upload(sent, async ({ form }) => ({ body: await form.get('file').arrayBuffer() }));
    const encoded = await upload(new URLSearchParams({ a: 'P K' }), ({ form }) => ({ body: form.get('a') }));
    expect([multipart.outputs.result, encoded.outputs.result]).toEqual([zip.toString('hex'), '50204b']);
  });
});

it.each([{ body: new Blob(['a']) }, { bodyBase64: '%' }, { body: 'a', bodyBase64: 'YQ==' }])(
  'refuses the mock %o',
  async (reply) => {
    await expect(
      runStage(
        stageThat(() => 1),
        { http: { '*': reply } },
      ),
    ).rejects.toThrow(/body/);
  },
);

it('keeps cookies apart, from a mock and from an allowed host', async () => {
  const cookies = ['a=1; Expires=Thu, 01 Jan 2099 00:00:00 GMT', 'b=2'];
  const { url, host } = await serve((_request, response) => response.setHeader('set-cookie', cookies).end());
  const stage = stageThat(async () => [
    (await fetch(url)).headers.getSetCookie(),
    (await axios.get(url, { proxy: false })).headers['set-cookie'],
  ]);
  for (const options of [{ allowNet: [host] }, { http: { '*': { headers: { 'Set-Cookie': cookies } } } }]) {
    expect((await runStage(stage, options)).outputs.result).toEqual([cookies, cookies]);
  }
});

it('tells an upload that expects 100-continue to continue', async () => {
  const { url, host } = await echoServer();
  const stage = stageThat(async () => {
    const put = request(url, { method: 'PUT', headers: { Expect: '100-continue', 'content-length': 5 } });
    const [response] = await once(
      put.on('continue', () => put.end('hello')),
      'response',
    );
    return String(await response.toArray());
  });
  for (const options of [{ allowNet: [host] }, { http: { '*': ({ body }) => ({ body }) } }]) {
    expect((await runStage(stage, options)).outputs.result).toBe('hello');
  }
});

it("keeps an OAuth2 client's token and secret out of the run's events", async () => {
  const { url } = await echoServer();
  const oauth2 = { tokenUrl: `${url}/token`, clientId: 'shop', clientSecret: 'sesame/1', credentialsIn: 'body' };
  const events = [];
  const run = await runStage(
    stageThat(() => createClient({ baseUrl: url, auth: { oauth2 }, logging: 'full' }).post({ body: {} })),
    {
      http: { 'POST /token': { body: { access_token: 'sesame-2' } }, 'POST /jobs': { body: {} } },
      onEvent: (event) => events.push(event),
    },
  );
  expect(run.requests).toHaveLength(2);
  expect(JSON.stringify(events)).not.toContain('sesame');
});

it('lets an allowed fetch see where it was redirected', async () => {
  const server = await serve(({ url }, response) =>
    response.writeHead(url === '/' ? 302 : 200, 'Fine', { location: '/moved' }).end(),
  );
  const stage = stageThat(() =>
    fetch(server.url).then(({ url, redirected, statusText }) => [url, redirected, statusText]),
  );
  expect((await runStage(stage, { allowNet: [server.host] })).outputs.result).toEqual([
    `${server.url}/moved`,
    true,
    'Fine',
  ]);
});
