import { once } from 'node:events';
import { createServer } from 'node:https';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { makeCertificates, PASSWORDS } from '../../../../test-support/certificates.ts';
import { needs } from '../../../../test-support/needs.ts';
import { runPipeline } from '../harness/run-pipeline.ts';

function run(entry, more = {}) {
  const pipeline = { stages: [{ type: 'notify', alias: 'preconfiguredWebhook', parameterValues: { to: 'ops' } }] };
  const webhook = { preconfigured: [{ type: 'notify', url: 'https://hooks.example.com/', ...entry }] };
  return runPipeline(pipeline, { orcaConfig: { ...more, webhook }, http: { '*': {} } });
}

afterEach(() => vi.unstubAllEnvs());

test.each([
  ['${ROOM}', 'lobby'],
  ['${ROOM:hall}', 'lobby'],
  ['${NO_ROOM:https://hall}', 'https://hall'],
  ['${NO_ROOM:${ROOM}}', 'lobby'],
  ['${chat.room}', 'in lobby'],
  ['${chat.loop}', '${chat.loop}'],
  ["${parameterValues['to']}", 'ops'],
  ["\\${parameterValues['to'] ?: 'all'}", 'ops'],
])("in Orca's config, %s gives %s", async (payload, body) => {
  vi.stubEnv('ROOM', 'lobby');
  const { requests, notes } = await run({ payload }, { chat: { room: 'in ${ROOM}', loop: '${chat.loop}' } });
  expect(requests).toMatchObject([{ body }]);
  expect(notes).toEqual([]);
});

test('Spring takes an expression with a colon for a placeholder, and the run says so', async () => {
  const { requests, notes } = await run({ payload: "${parameterValues['to'] ?:'all'}" });
  expect(requests).toMatchObject([{ body: "'all'" }]);
  expect(notes).toEqual([expect.stringContaining('keeps only what follows its colon')]);
});

test("a secret from the environment is in none of the run's records", async () => {
  vi.stubEnv('CHAT_TOKEN', 'open-sesame');
  const result = await run({ url: 'https://hooks.example.com/${CHAT_TOKEN}' });
  expect(result.requests).toMatchObject([{ url: 'https://hooks.example.com/***' }]);
  expect(JSON.stringify([result.events, result.execution]) + result.toOrcaJson()).not.toContain('open-sesame');
});

test.runIf(needs('openssl'))('a webhook trusts webhook.trust, and presents webhook.identity', async () => {
  const files = await makeCertificates();
  const tls = {
    key: files.read('server.key'),
    passphrase: PASSWORDS.key,
    cert: files.read('server.crt'),
    ca: files.read('ca.crt'),
  };
  const server = createServer({ ...tls, requestCert: true }, (_request, reply) => reply.end()).listen(0, '127.0.0.1');
  onTestFinished(() => (server.close().closeAllConnections(), files.remove()));
  await once(server, 'listening');

  const host = `localhost:${server.address().port}`;
  const pipeline = { stages: [{ type: 'webhook', url: `https://${host}/` }] };
  const statusWith = async (webhook) =>
    (await runPipeline(pipeline, { orcaConfig: { webhook }, allowNet: [host] })).status;
  const trust = { enabled: true, trustPem: files.path('ca.crt') };
  const identity = { enabled: true, 'identity-store': files.path('client.p12'), identityStorePassword: PASSWORDS.p12 };
  expect(await statusWith({ trust, identity })).toBe('SUCCEEDED');
  expect(await statusWith({ trust })).toBe('TERMINAL');
  expect(await statusWith({ trust: { ...trust, enabled: false }, identity })).toBe('TERMINAL');
});
