import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { explainTlsError } from '@org/stage-kit/runtime';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Certificates, makeCertificates, PASSWORDS } from '../../../../test-support/certificates.ts';
import { stepsOf } from '../../../../test-support/doc-examples.ts';
import { needs, ROOT } from '../../../../test-support/needs.ts';
import { createProject } from '../../../../test-support/project.ts';
import { PATIENTLY, TOKEN } from '../fixtures/client.ts';
import { freePort } from '../fixtures/free-port.ts';
import { spawnHost } from '../fixtures/host-process.ts';
import { startNginx } from '../fixtures/nginx.ts';
import { startOverTls } from '../fixtures/tls-client.ts';

const STAGE = `
import { defineStage, TaskResult } from '@org/stage-kit';
export default defineStage({ type: 'fine', tasks: [{ name: 'work', execute: () => TaskResult.succeeded() }] });`;
const BEARER = { authorization: `Bearer ${TOKEN}` };
const FILE = /\.(crt|key|p12|jks)$/;

describe.runIf(needs('openssl', 'keytool'))('stage-host serve with TLS', () => {
  let files: Certificates;
  beforeAll(async () => void (files = await makeCertificates({ stores: true })), 180_000);
  afterAll(() => files.remove());

  function serve(flags: string, env = {}, project = createProject()) {
    project.write({ 'stage.ts': STAGE });
    const args = flags.split(' ').map((arg) => (FILE.test(arg) ? files.path(arg) : arg));
    const passwords = { STAGE_HOST_TLS_KEY_PASSWORD: PASSWORDS.key, ...env };
    return spawnHost(project, ['stage.ts', '--data', 'data', ...args], passwords);
  }

  const PEM = '--tls-cert server.crt --tls-key server.key';
  const trust = () => ({ ca: files.path('ca.crt') });
  const as = (name) => ({
    ...trust(),
    cert: files.path(`${name}.crt`),
    key: files.path(`${name}.key`),
    keyPassword: PASSWORDS.key,
  });
  const problemOf = (attempt) => attempt.catch((error) => explainTlsError(error)?.problem);
  const expectLogged = (host, problem) =>
    expect.poll(() => host.lines, PATIENTLY).toContainEqual(expect.objectContaining({ level: 'warn', problem }));

  it.each([
    ['a PEM key under DES3', PEM, undefined],
    ["openssl's PKCS#12", '--tls-key-store server.p12', PASSWORDS.p12],
    ['a chain in PKCS#12', '--tls-key-store chained.p12', PASSWORDS.p12],
    ["keytool's .jks, which is PKCS#12", '--tls-key-store pkcs12.jks --tls-key-alias server', PASSWORDS.store],
    ['a true JKS', '--tls-key-store true.jks --tls-key-alias server', PASSWORDS.store],
  ])('serves from %s, and gives an https status URL', async (name, flags, password) => {
    const keyPassword = /DES3|true/.test(name) ? PASSWORDS.key : undefined;
    const env = { STAGE_HOST_TLS_KEY_STORE_PASSWORD: password, STAGE_HOST_TLS_KEY_PASSWORD: keyPassword };
    const { url } = await serve(flags, env);
    expect(url).toMatch(/^https:/);
    expect(await startOverTls(url, trust(), BEARER)).toMatchObject({ code: 202, location: `${url}/runs/k` });
  });

  it('with "none" takes no certificate for a token, and is unknown to a client that lacks its CA', async () => {
    const { url } = await serve(`${PEM} --tls-client-auth none --tls-ca ca.crt`);
    expect(await startOverTls(url, as('client'))).toMatchObject({ code: 401 });
    expect(await problemOf(startOverTls(url, {}, BEARER))).toBe('unknownCa');
  });

  it('with "want" takes a token or a certificate of its CA, and no other', async () => {
    const { url } = await serve(`${PEM} --tls-client-auth want --tls-ca ca.crt`);
    const attempts = [[as('client')], [trust(), BEARER], [trust()], [as('stranger')], [as('expired')]];
    const replies = await Promise.all(attempts.map(([tls, headers]) => startOverTls(url, tls, headers)));
    expect(replies.map((reply) => reply.code)).toEqual([202, 202, 401, 401, 401]);
  });

  it('with "need" starts without a token, and logs why each other client was turned away', async () => {
    const env = { STAGE_HOST_TOKEN: '', STAGE_HOST_TLS_TRUST_STORE_PASSWORD: PASSWORDS.store };
    const host = await serve(`${PEM} --tls-client-auth need --tls-trust-store true.jks`, env);
    expect(await startOverTls(host.url, as('client'))).toMatchObject({ code: 202 });
    expect(await problemOf(startOverTls(host.url, trust(), BEARER))).toBe('missingClientCertificate');
    await expectLogged(host, 'missingClientCertificate');
    await expect(startOverTls(host.url, as('stranger'))).rejects.toThrow();
    await expectLogged(host, 'unknownCa');
    await expect(startOverTls(host.url, as('expired'))).rejects.toThrow();
    await expectLogged(host, 'expired');
  });

  it('with "need" and a token wants both', async () => {
    const { url } = await serve(`${PEM} --tls-client-auth need --tls-ca ca.crt`);
    expect(await startOverTls(url, as('client'))).toMatchObject({ code: 401 });
    expect(await startOverTls(url, as('client'), BEARER)).toMatchObject({ code: 202 });
  });

  it('names a wrong password without showing it', async () => {
    const error = await serve(PEM, { STAGE_HOST_TLS_KEY_PASSWORD: 'hunter2' }).catch((thrown) => thrown);
    expect(error.message).toMatch(/server\.key.*STAGE_HOST_TLS_KEY_PASSWORD/s);
    expect(error.message).not.toContain('hunter2');
  });

  it('takes a renewed certificate at SIGHUP', async () => {
    const project = createProject({ cert: files.read('expired.crt'), key: files.read('expired.key') });
    const host = await serve('--tls-cert cert --tls-key key', {}, project);
    expect(await problemOf(startOverTls(host.url, trust(), BEARER))).toBe('expired');
    project.write({ cert: files.read('server.crt'), key: files.read('server.key') });
    void host.kill('SIGHUP');
    await expect.poll(() => startOverTls(host.url, trust(), BEARER), PATIENTLY).toMatchObject({ code: 202 });
  });

  it.runIf(needs('nginx'))("is reached through the guide's nginx, which ends TLS and hides a restart", async () => {
    const project = createProject({ passphrase: PASSWORDS.key });
    const [port, upstream] = [await freePort(), await freePort()];
    const flags = `--port ${upstream} --trust-proxy 127.0.0.1`;
    const host = await serve(flags, {}, project);
    const guide = stepsOf(readFileSync(join(ROOT, 'docs/webhook.md'), 'utf8'));
    const config = guide
      .find((step) => step.file === 'stage-host.conf')
      .content.replace('listen 443', `ssl_password_file ${project.folder}/passphrase; listen 127.0.0.1:${port}`)
      .replace(':8080', `:${upstream}`)
      .replaceAll('/etc/nginx/tls/', files.path('/'));
    await startNginx(config, port);

    const url = `https://localhost:${port}`;
    const forged = { ...BEARER, 'x-forwarded-host': 'elsewhere.test', 'x-forwarded-prefix': '/elsewhere' };
    const accepted = { code: 202, location: `${url}/runs/k` };
    expect(await startOverTls(url, trust(), forged)).toMatchObject(accepted);
    await host.kill();
    // Orca repeats a request after a 502, where a refused connection would fail its stage.
    expect(await startOverTls(url, trust(), BEARER)).toMatchObject({ code: 502 });
    await serve(flags, {}, project);
    expect(await startOverTls(url, trust(), BEARER)).toMatchObject(accepted);
  });
});
