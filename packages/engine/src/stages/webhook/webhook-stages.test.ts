import { runPipeline } from '@org/testkit';
import { describe, expect, test } from 'vitest';
import { chain } from '../fixtures/chain.ts';
import { readWebhookSettings } from './webhook-settings.ts';

const url = 'https://hooks.example.com/jobs';
const hook = (more = {}) => chain({ type: 'webhook', url, ...more });
const polling = {
  waitForCompletion: true,
  statusUrlResolution: 'locationHeader',
  statusJsonPath: '$.state',
  successStatuses: 'done',
};
const accepted = { status: 202, headers: { location: `${url}/1` } };

describe('the first request', () => {
  test.each([
    [{ payload: { a: 1 } }, 'application/json', { a: 1 }],
    [{ payload: 'a: 1' }, 'text/plain;charset=ISO-8859-1', 'a: 1'],
    [
      { payload: { a: 'b c' }, customHeaders: { 'Content-Type': 'application/x-www-form-urlencoded' } },
      'application/x-www-form-urlencoded',
      'a=b+c',
    ],
  ])('sends %j as %s', async (settings, type, body) => {
    const run = await runPipeline(hook(settings), { http: { 'POST /jobs': {} } });
    expect(run.requests).toMatchObject([{ headers: { 'content-type': type }, body }]);
  });

  test("leaves out Spinnaker's own headers", async () => {
    const run = await runPipeline(hook({ customHeaders: { 'X-Spinnaker-User': 'admin', Team: 'shop' } }), {
      http: { 'POST /jobs': {} },
    });
    expect(run.requests[0]?.headers).toEqual({ team: 'shop' });
  });

  test('gives up after 20 seconds of silence, and is repeated only if it is a GET', async () => {
    const replies = [{ hang: true }, {}];
    expect(await runPipeline(hook(), { http: { 'POST /jobs': replies } })).toMatchObject({
      status: 'TERMINAL',
      durationMs: 20_000,
    });
    const get = await runPipeline(hook({ method: 'get' }), { http: { 'GET /jobs': replies } });
    expect(get).toMatchObject({ status: 'SUCCEEDED', durationMs: 30_000 });
  });

  test.each([
    [{ method: 'GET', payload: { a: 1 } }, {}, 'refuses to send a GET with a payload'],
    [{}, { status: 302, headers: { location: '/login' } }, 'would follow its Location'],
  ])("warns where Orca's HTTP client would act otherwise: %j, %j", async (settings, reply, words) => {
    const run = await runPipeline(hook(settings), { http: { '*': reply } });
    expect(run.warnings).toMatchObject([{ kind: 'webhook-differs', message: expect.stringContaining(words) }]);
  });

  test("binds the reply's artifacts", async () => {
    const expectedArtifacts = [{ id: 'a', matchArtifact: { type: 's3/object' } }];
    const body = { artifacts: [{ type: 'git/repo' }, { type: 's3/object', name: 'report' }] };
    const run = await runPipeline(hook({ expectedArtifacts }), { http: { 'POST /jobs': { body } } });
    expect(run.outputs.artifacts).toMatchObject([{ name: 'report' }]);
  });
});

describe('polling', () => {
  test('keeps the scheme of the first request on the same host', async () => {
    const http = {
      'POST /jobs': { headers: { location: 'http://hooks.example.com/jobs/1' } },
      'GET /jobs/1': { body: { state: 'DONE' } },
    };
    expect((await runPipeline(hook(polling), { http })).requests[1]?.url).toBe(`${url}/1`);
  });

  test('stops at the limit of retries for a status code', async () => {
    const http = { 'POST /jobs': accepted, 'GET /jobs/1': { status: 404 } };
    const run = await runPipeline(hook({ ...polling, retries: { 404: { maxAttempts: 2 } } }), { http });
    expect(run).toMatchObject({
      status: 'TERMINAL',
      durationMs: 2000,
      error: { message: `GET ${url}/1 returned 404. The "retries" for 404 are used up.` },
    });
  });

  test('says when JSON came with another content type', async () => {
    const http = {
      'POST /jobs': accepted,
      'GET /jobs/1': { headers: { 'content-type': 'text/plain' }, body: '{"state":"done"}' },
    };
    expect((await runPipeline(hook(polling), { http })).error?.message).toContain('its Content-Type is text/plain');
  });
});

describe('a failure names the setting that fixes it', () => {
  const artifacts = { expectedArtifacts: [{ id: 'a', matchArtifact: {} }] };
  test.each([
    [{}, { 'POST /jobs': { delay: '25s' } }, 'webhook.readTimeoutMs'],
    [{}, { 'POST /jobs': { status: 504 } }, 'failFastStatusCodes'],
    [{}, { 'POST /jobs': { error: 'tls' } }, 'webhook.trust'],
    [{}, { 'POST /jobs': [{ error: 'unknownHost' }, {}] }, 'retries that only for polls'],
    [
      artifacts,
      { 'POST /jobs': { headers: { 'Content-Type': 'text/plain' }, body: '{"artifacts":[]}' } },
      'text/plain',
    ],
    [polling, { 'POST /jobs': accepted, 'GET /jobs/1': { status: 404 } }, /retryStatusCodes.*waitBeforeMonitor/],
  ])('%j with %j', async (settings, http, text) => {
    const { status, error } = await runPipeline(hook(settings), { http });
    expect([status, error?.message]).toEqual(['TERMINAL', expect.stringMatching(text)]);
  });

  test('when polling times out on a status that no list has', async () => {
    const http = { 'POST /jobs': accepted, 'GET /jobs/1': { body: { state: 'finished' } } };
    const { notes } = await runPipeline(hook({ ...polling, stageTimeoutMs: 5000 }), { http });
    expect(notes).toEqual([expect.stringMatching(/"finished", is not in "successStatuses"/)]);
  });
});

test("a reply's header names are stored as they were sent", async () => {
  const run = await runPipeline(hook(), { http: { 'POST /jobs': { headers: { location: '/a', 'X-JOB-id': '1' } } } });
  expect(run.stage('webhook').context.webhook.headers).toEqual({ location: '/a', 'X-JOB-id': '1' });
});

describe("Orca's config", () => {
  const http = { '*': {} };
  const restrictions = (section: object) => ({ 'user-configured-url-restrictions': section });
  const allowing = (entry: object) => ({ webhook: { allowedRequestsEnabled: true, allowedRequests: [entry] } });

  test.each(['http://jobs/run', 'http://jobs.svc.cluster.local/run', 'http://localhost:8080/', 'http://10.0.0.1/'])(
    'may have allowed %s, so without it the run only warns, even for a stub',
    async (url) => {
      const warned = { status: 'SUCCEEDED', warnings: [{ kind: 'restricted-url' }] };
      expect(await runPipeline(hook({ url }), { http })).toMatchObject(warned);
      expect(await runPipeline(hook({ url }))).toMatchObject(warned);
    },
  );

  test.each([
    [restrictions({ 'excluded-domains': 'example.com, local' }), url, 'excludedDomains: [local]'],
    [restrictions({ allowedHostnamesRegex: '.*\\.corp' }), url, 'allowedHostnamesRegex'],
    [restrictions({ extraExcludedPatterns: ['hooks\\..*'] }), url, 'extraExcludedPatterns'],
    [restrictions({ allowedSchemes: ['http'] }), url, 'allowedSchemes'],
    [restrictions({ rejectVerbatimIps: false, rejectedIps: ['10.0.0.0/8'] }), 'http://10.1.2.3/', 'rejectedIps'],
    [allowing({ httpMethods: ['GET'], urlPrefix: url }), url, 'webhook.allowedRequests'],
  ])('%j refuses %s with no request', async (orcaConfig, url, setting) => {
    for (const routes of [http, {}]) {
      const run = await runPipeline(hook({ url }), { orcaConfig, http: routes });
      expect(run).toMatchObject({
        status: 'TERMINAL',
        requests: [],
        error: { message: expect.stringContaining(setting) },
      });
    }
  });

  test.each([
    [{ 'user-configured-url-restrictions.allowedHostnamesRegex': '.+' }, 'http://jobs/run'],
    [restrictions({ rejectLocalhost: false }), 'http://localhost/run'],
    [allowing({ httpMethods: ['POST'], matchStrategy: 'PATTERN_MATCHES', urlPattern: 'https://hooks\\..*' }), url],
  ])('%j allows %s', async (orcaConfig, url) => {
    expect(await runPipeline(hook({ url }), { orcaConfig, http })).toMatchObject({ status: 'SUCCEEDED', warnings: [] });
  });

  test('can make a POST safe to repeat after a timeout', async () => {
    const orcaConfig = allowing({ httpMethods: ['POST'], urlPrefix: url, safeToRetry: true });
    const run = await runPipeline(hook(), { orcaConfig, http: { 'POST /jobs': [{ delay: '25s' }, {}] } });
    expect([run.status, run.requests.length]).toEqual(['SUCCEEDED', 2]);
  });

  test.each(['v3', 'v4'])(
    'may have allowed the URL of an expression, so under %s the run only warns',
    async (spelEvaluator) => {
      const pipeline = { ...chain({ type: 'noop', text: "${#fromUrl('http://jobs/run')}" }), spelEvaluator };
      const { warnings } = await runPipeline(pipeline, { http: { '*': { body: 'ok' } } });
      expect(warnings).toMatchObject([{ kind: 'restricted-url' }]);
    },
  );

  test('restricts the URL helpers of expressions too', async () => {
    const pipeline = chain({ type: 'noop', text: `\${#fromUrl('${url}')}` });
    const run = await runPipeline(pipeline, { http, orcaConfig: restrictions({ excludedDomains: ['example.com'] }) });
    expect([run.requests, run.warnings[0]?.message]).toEqual([[], expect.stringContaining('excludedDomains')]);
  });
});

describe('a preconfigured webhook', () => {
  const entry = {
    type: 'notify',
    url,
    'custom-headers': { Team: 'shop' },
    sensitiveHeaders: { 'X-Pass': 'open-sesame' },
  };
  const orcaConfig = { webhook: { preconfigured: [entry] } };

  test('overrides the stage, and sends its sensitive headers without showing them', async () => {
    const pipeline = chain({ type: 'notify', alias: 'preconfiguredWebhook', url: 'https://elsewhere.example.com/' });
    const run = await runPipeline(pipeline, {
      orcaConfig,
      http: { 'POST /jobs': ({ headers }) => ({ status: headers['x-pass'] === 'open-sesame' ? 200 : 403 }) },
    });
    expect(run.status).toBe('SUCCEEDED');
    expect(run.requests).toMatchObject([{ url, headers: { team: 'shop' } }]);
    expect(JSON.stringify([run.events, run.execution])).not.toContain('open-sesame');
  });

  test('gets a warning for a credential that the execution would show', async () => {
    const preconfigured = [{ type: 'notify', url, customHeaders: { Authorization: 'Bearer a' } }];
    const run = await runPipeline(chain({ type: 'notify', alias: 'preconfiguredWebhook' }), {
      orcaConfig: { webhook: { preconfigured } },
    });
    expect(run.warnings).toMatchObject([
      { kind: 'exposed-credential', message: expect.stringContaining('sensitiveHeaders') },
    ]);
  });

  test('needs its alias', async () => {
    expect((await runPipeline(chain({ type: 'notify' }), { orcaConfig })).error?.message).toContain('needs "alias"');
  });

  test('is left out when disabled, and refused with its place when malformed', () => {
    expect(readWebhookSettings({ webhook: { preconfigured: [{ ...entry, enabled: false }] } }).preconfigured.size).toBe(
      0,
    );
    expect(() => readWebhookSettings({ webhook: { preconfigured: [entry, { type: 'b', payload: {} }] } })).toThrow(
      'webhook.preconfigured[1]: "payload" must be text',
    );
  });
});
