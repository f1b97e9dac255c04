import { execFileSync } from 'node:child_process';
import { writeFileSync, readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { defineRestClient, z } from '@org/stage-kit';
import { explainTlsError, loadClientTls, loadServerTls } from '@org/stage-kit/runtime';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { makeCertificates, PASSWORDS } from '../../../../test-support/certificates.ts';
import { needs } from '../../../../test-support/needs.ts';
import { listen } from '../fixtures/listen.ts';

describe.runIf(needs('openssl', 'keytool'))('TLS', () => {
  let files;
  beforeAll(async () => (files = await makeCertificates({ stores: true })) && undefined, 180_000);
  afterAll(() => files.remove());

  const trust = () => ({ ca: files.path('ca.crt') });
  const pem = (name) => ({
    cert: files.path(`${name}.crt`),
    key: files.path(`${name}.key`),
    keyPassword: PASSWORDS.key,
  });
  const p12 = (name) => ({ keyStore: files.path(`${name}.p12`), keyStorePassword: PASSWORDS.p12 });
  const store = (file, keyAlias) => ({
    keyStore: files.path(file),
    keyStorePassword: PASSWORDS.store,
    keyAlias,
    trustStore: files.path(file),
    trustStorePassword: PASSWORDS.store,
  });

  const createClient = defineRestClient({ whoAmI: { method: 'GET', path: '/', reply: z.string() } });

  async function connect(serverTls, clientTls, onServerError = (_error) => undefined) {
    const server = createServer(await loadServerTls(serverTls), ({ socket }, response) => {
      response.end(JSON.stringify(socket.authorized ? socket.getPeerCertificate().subject.CN : 'nobody'));
    });
    server.on('tlsClientError', onServerError);
    return createClient({ baseUrl: `https://localhost:${await listen(server)}`, tls: clientTls }).whoAmI();
  }

  const problemOf = (attempt) => attempt.then(String, (error) => error.problem ?? error.cause.cause.problem);

  test.each([
    ['PEM files with a passphrase', (name) => ({ ...pem(name), ...trust() })],
    ['PEM text', (name) => ({ ...pem(name), key: files.read(`${name}.key`), ca: files.read('ca.crt') })],
    ["openssl's PKCS#12", (name) => ({ ...p12(name), ...trust() })],
    ["keytool's PKCS#12 named .jks", (name) => store('pkcs12.jks', name)],
    ['a true JKS', (name) => ({ ...store('true.jks', name.toUpperCase()), keyPassword: PASSWORDS.key })],
  ])('server and client prove themselves to each other with %s', async (_format, optionsOf) => {
    expect(await connect({ ...optionsOf('server'), clientAuth: 'need' }, optionsOf('client'))).toBe('orca');
  });

  test('a certificate that names its host only in the CN is accepted', async () => {
    expect(await connect(pem('cn-only'), trust())).toBe('nobody');
  });

  test('a store with no alias serves its intermediate certificate', async () => {
    expect(await connect(p12('chained'), trust())).toBe('nobody');
  });

  test('a PKCS#12 store may have a password beyond ASCII, and a certificate signed with RSA-PSS', async () => {
    const openssl = (command) => execFileSync('openssl', command.split(' '), { cwd: files.path('.'), stdio: 'pipe' });
    const unlock = `-passin pass:${PASSWORDS.key}`;
    openssl(`x509 -req -in server.csr -CA ca.crt -CAkey ca.key -sigopt rsa_padding_mode:pss -out pss.crt ${unlock}`);
    openssl(`pkcs12 -export -in pss.crt -inkey server.key -out pss.p12 -password pass:pässwörd ${unlock}`);
    const keyStore = files.path('pss.p12');
    expect(await connect({ keyStore, keyStorePassword: 'pässwörd' }, trust())).toBe('nobody');
    expect(await problemOf(loadClientTls({ keyStore, keyStorePassword: 'pässwürd' }))).toBe('wrongPassword');
  });

  test('"want" admits any client and recognises only trusted ones, while "none" does not ask', async () => {
    const server = { ...pem('server'), ...trust(), clientAuth: 'want' };
    expect(await connect(server, trust())).toBe('nobody');
    expect(await connect(server, { ...trust(), ...pem('stranger') })).toBe('nobody');
    expect(await connect(server, { ...trust(), ...pem('client') })).toBe('orca');
    expect(await connect({ ...server, clientAuth: 'none' }, { ...trust(), ...pem('client') })).toBe('nobody');
  });

  test('"need" refuses a certificate from another CA', async () => {
    const server = { ...pem('server'), ...trust(), clientAuth: 'need' };
    await expect(connect(server, { ...trust(), ...pem('stranger') })).rejects.toThrow('failed');
  });

  test('verification is on unless it is turned off', async () => {
    expect(await problemOf(connect(pem('server'), undefined))).toBe('unknownCa');
    expect(await problemOf(connect(pem('server'), {}))).toBe('unknownCa');
    expect(await connect(pem('server'), { insecureSkipVerify: true })).toBe('nobody');
  });

  test('a client tells an unknown CA, a wrong name and an expired certificate apart', async () => {
    expect(await problemOf(connect(pem('stranger'), trust()))).toBe('unknownCa');
    expect(await problemOf(connect(pem('expired'), trust()))).toBe('expired');
    expect(await problemOf(connect(pem('misnamed'), trust()))).toBe('wrongName');
    await expect(connect(pem('misnamed'), trust())).rejects.toThrow(/GET https:.* another name .*elsewhere\.test/);
    expect(await connect(pem('misnamed'), { ...trust(), serverName: 'elsewhere.test' })).toBe('nobody');
  });

  test('both sides name a missing client certificate', async () => {
    const seen = [];
    const attempt = connect({ ...pem('server'), ...trust(), clientAuth: 'need' }, trust(), (error) => seen.push(error));
    expect(await problemOf(attempt)).toBe('missingClientCertificate');
    await expect.poll(() => explainTlsError(seen[0])?.problem).toBe('missingClientCertificate');
  });

  test.each([
    ['a PEM key', () => ({ ...pem('server'), keyPassword: 'not-this-one' })],
    ['a PEM key, when there is none', () => ({ ...pem('client'), keyPassword: undefined })],
    ['a PKCS#12 store', () => ({ ...p12('server'), keyStorePassword: 'not-this-one' })],
    ['a JKS store', () => ({ ...store('true.jks', 'server'), keyStorePassword: 'not-this-one' })],
    ['a key in a JKS store', () => store('true.jks', 'server')],
    ['a trust store', () => ({ trustStore: files.path('pkcs12.jks') })],
  ])('a wrong password is named for %s, and not shown', async (_what, options) => {
    const error = await loadClientTls(options()).catch((thrown) => thrown);
    expect(error.problem).toBe('wrongPassword');
    expect(error.message).not.toContain('not-this-one');
  });

  test.each([
    [() => ({ ca: files.path('absent.crt') }), /"ca" \(.*absent.crt\) names a file that does not exist/],
    [() => ({ ca: files.path('server.p12') }), 'belongs in "keyStore" or "trustStore"'],
    [() => ({ keyStore: files.path('server.crt') }), 'neither PKCS#12 nor JKS'],
    [() => store('true.jks', undefined), /several keys.*one of: (server, client|client, server)/],
    [() => store('true.jks', 'gate'), 'no key with the alias "gate"'],
    [() => ({ ...pem('server'), cert: files.path('client.crt') }), 'no certificate for the private key'],
    [() => ({ cert: files.path('server.crt') }), 'go together'],
    [() => ({ ...pem('server'), clientAuth: 'need' }), "name the clients' CA"],
    [() => ({ keystore: 'x' }), 'keystore'],
    [trust, 'A TLS server needs'],
  ])('unusable options are refused with the cause (%#)', async (options, message) => {
    await expect(loadServerTls(options())).rejects.toThrow(message);
  });

  test.each(['true.jks', 'pkcs12.jks'])('%s is refused when it is cut short', async (file) => {
    writeFileSync(files.path('short'), readFileSync(files.path(file)).subarray(0, 900));
    await expect(loadClientTls(store('short', 'server'))).rejects.toThrow('is damaged');
  });
});
