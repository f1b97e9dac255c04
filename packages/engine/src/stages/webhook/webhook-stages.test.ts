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
      error: { message: `GET ${url}/1 answered 404. The "retries" for 404 are used up.` },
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
