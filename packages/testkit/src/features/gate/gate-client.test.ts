import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { makeCertificates, PASSWORDS } from '../../../../../test-support/certificates.ts';
import { needs } from '../../../../../test-support/needs.ts';
import { createProject } from '../../../../../test-support/project.ts';
import { EXECUTION_ID, startFakeGate } from './fixtures/fake-gate.ts';
import { gateAccess } from './gate-access.ts';
import { createGateClient } from './gate-client.ts';

const saved = (text) => join(createProject({ config: text }).folder, 'config');
const access = (flags, env = {}, spin = '') => gateAccess(flags, env, saved(spin));
const fetchExecution = async (...args) => createGateClient(access(...args)).execution(EXECUTION_ID);
const FOUND = { id: EXECUTION_ID };

const needsHeader = (expected) => (request, response) =>
  request.headers.authorization === expected || response.writeHead(401).end(`Bad ${request.headers.authorization}`);

describe('the Gate client', () => {
  it('sends a token, and keeps a refused one out of its error', async () => {
    const { url } = await startFakeGate({ guard: needsHeader('Bearer right-token') });
    await expect(fetchExecution({ gateUrl: url }, { GATE_TOKEN: 'right-token\n' })).resolves.toMatchObject(FOUND);
    await expect(fetchExecution({}, { GATE_URL: url })).rejects.toThrow(/Gate wants a login. Set GATE_TOKEN/);
    await expect(fetchExecution({ gateUrl: url }, { GATE_TOKEN: 'wrong-token' })).rejects.toThrow(
      /refused the token.*Bad Bearer \*\*\*$/,
    );
  });

  it("sends basic auth from the flags or from spin's config", async () => {
    const { url } = await startFakeGate({ guard: needsHeader(`Basic ${btoa('ann:0070')}`) });
    await expect(fetchExecution({ gateUrl: url, user: 'ann' }, { GATE_PASSWORD: '0070' })).resolves.toMatchObject(
      FOUND,
    );
    const spin = `gate:\n  endpoint: ${url}\nauth:\n  enabled: true\n  ldap: { username: $WHO, password: 0070 }`;
    await expect(fetchExecution({}, { WHO: 'ann' }, spin)).resolves.toMatchObject(FOUND);
    await expect(fetchExecution({}, { WHO: 'bob' }, spin)).rejects.toThrow('refused the user "bob"');
    await expect(fetchExecution({}, { WHO: 'ann' }, spin.replace('true', 'false'))).rejects.toThrow('wants a login');
  });

  it.each([302, 401])("trades spin's cached token for a session where Gate returns %i", async (status) => {
    const { url } = await startFakeGate({
      guard({ url: path, headers }, response) {
        if (headers.cookie === 'SESSION=abc=; lb=1') return;
        if (path !== '/api/v1/login' || headers.authorization !== 'Bearer cached') {
          return response.writeHead(status, { location: '/api/v1/login' }).end();
        }
        const cookies = ['SESSION=abc=; Expires=Wed, 21 Oct 2099 07:28:00 GMT; HttpOnly', 'lb=1'];
        response.writeHead(302, { 'set-cookie': cookies, location: `/api/v1/pipelines/${EXECUTION_ID}` }).end();
      },
    });
    const spin = 'auth: { enabled: true, oauth2: { cachedToken: { access_token: cached } } }';
    await expect(fetchExecution({ gateUrl: url }, {}, spin)).resolves.toMatchObject(FOUND);
  });

  it.each([
    ['ldap: { username: ann }', { GATE_PASSWORD: 'pw' }, { username: 'ann', password: 'pw' }],
    ['basic: { username: ann, password: old }', { GATE_PASSWORD: 'pw' }, { username: 'ann', password: 'pw' }],
    ['basic: { username: ann, password: pw }', { GATE_USER: 'ann' }, { username: 'ann', password: 'pw' }],
    ['iap: { cachedToken: { idToken: id } }', {}, { token: 'id' }],
    ['iap: { iapIdToken: own, cachedToken: { idToken: id } }', {}, { token: 'own' }],
    ['google_service_account: { cachedToken: { access_token: a } }', {}, { token: 'a' }],
  ])("takes spin's %s with the variables %j", (auth, env, credentials) => {
    const spin = `auth: { enabled: true, ${auth} }`;
    expect(access({ gateUrl: 'https://a.example.com' }, env, spin).credentials).toEqual(credentials);
  });

  it("names what spin's config lacks", async () => {
    const { url: gateUrl } = await startFakeGate({ guard: needsHeader('Bearer id') });
    const auth = (text) => `auth: { enabled: true, ${text} }`;
    expect(() => access({ gateUrl }, {}, auth('ldap: { username: ann }'))).toThrow('no password for "ann"');
    await expect(fetchExecution({ gateUrl }, {}, auth('iap: { iapClientId: a }'))).rejects.toThrow('no saved token');
  });

  it.each([
    ['ldap: { username: ann, password: p&w }', 'POST /api/v1/login'],
    ['oauth2: { provider: okta, cachedToken: { access_token: a } }', 'GET /api/v1/login/oauth2/code/okta'],
    ['oauth2: { provider: okta, cachedToken: { access_token: a } }', 'GET /api/v1/login'],
  ])("logs in with spin's %s at %s, and sends GATE_HEADERS", async (auth, login) => {
    const { url: gateUrl } = await startFakeGate({
      guard({ method, url, headers }, response) {
        if (`${method} ${url}` === login) return response.writeHead(302, { 'set-cookie': 'SESSION=a' }).end();
        if (headers.cookie !== 'SESSION=a' || headers['x-team'] !== 'a=b') response.writeHead(401).end();
      },
    });
    const spin = `auth: { enabled: true, ${auth} }`;
    await expect(fetchExecution({ gateUrl }, { GATE_HEADERS: 'X-Team=a=b' }, spin)).resolves.toMatchObject(FOUND);
  });

  it("takes Gate's address from an Operator file, and asks for one where Halyard has only a path", () => {
    const config = (overrideBaseUrl) => ({ security: { apiSecurity: { overrideBaseUrl } } });
    const resource = { kind: 'SpinnakerService', spec: { spinnakerConfig: { config: config('https://a.test') } } };
    expect(access({ halconfig: saved(JSON.stringify(resource)) }).url).toBe('https://a.test/');
    expect(() => access({ halconfig: saved(JSON.stringify(config('/gate/'))) })).toThrow('only the path /gate/');
  });

  it('does not follow Gate to its identity provider', async () => {
    const provider = await startFakeGate();
    const { url } = await startFakeGate({
      guard: (_, response) => response.writeHead(302, { location: provider.url }).end(),
    });
    await expect(fetchExecution({ gateUrl: url }, { GATE_TOKEN: 'expired' })).rejects.toThrow('refused the token');
    expect(provider.requests).toEqual([]);
  });

  it("keeps spin's login for spin's own Gate, unless its file is named", () => {
    const spin = 'gate: { endpoint: "https://a.example.com" }\nauth: { enabled: true, iap: { iapIdToken: id } }';
    const gateUrl = 'https://b.example.com';
    expect(access({ gateUrl }, {}, spin).credentials).toEqual({});
    expect(access({ gateUrl, spinConfig: saved(spin) }).credentials).toEqual({ token: 'id' });
  });

  it('tries again when Gate is busy', async () => {
    const gate = await startFakeGate({
      guard: (_, response) => gate.requests.length > 1 || response.writeHead(429).end(),
    });
    await expect(fetchExecution({ gateUrl: gate.url })).resolves.toMatchObject(FOUND);
  });

  it.each([
    [200, '', /sent nothing/],
    [200, '<!doctype html>', /a web page.*not Deck's/],
    [200, 'ok', /is not JSON/],
    [200, '{}', /is not an execution/],
    [403, '', /may not read the execution/],
    [404, '', /Gate has no execution/],
    [500, 'Orca is down', /answered 500: Orca is down/],
  ])('explains a %i with %j', async (status, body, message) => {
    const { url } = await startFakeGate({ guard: (_, response) => response.writeHead(status).end(body) });
    await expect(fetchExecution({ gateUrl: url })).rejects.toMatchObject({
      name: 'UsageError',
      message: expect.stringMatching(message),
    });
  });

  it.each([
    [{}, /Where is Gate/],
    [{ gateUrl: 'gate:8084' }, /must start with/],
    [{ gateUrl: 'https://ann:pw@gate.example.com' }, /cannot hold a user/],
    [{ gateUrl: 'https://gate.example.com', user: 'ann:pw' }, /GATE_PASSWORD/],
  ])('refuses the flags %j', (flags, message) => {
    expect(() => access(flags)).toThrow(message);
  });
});

describe.runIf(needs('openssl', 'keytool'))('a Gate that needs a client certificate', () => {
  let files;
  beforeAll(async () => void (files = await makeCertificates({ stores: true })));
  afterAll(() => files.remove());

  const start = () => {
    const own = { cert: files.read('server.crt'), key: files.read('server.key'), passphrase: PASSWORDS.key };
    return startFakeGate({ tls: { ...own, ca: files.read('ca.crt'), requestCert: true, rejectUnauthorized: true } });
  };
  const env = { GATE_TLS_KEY_PASSWORD: PASSWORDS.key };

  it('is reached with PEM files, and distinguishes an unknown CA from a missing certificate', async () => {
    const { url: gateUrl } = await start();
    const identity = { tlsCert: files.path('client.crt'), tlsKey: files.path('client.key') };
    const tlsCa = files.path('ca.crt');
    await expect(fetchExecution({ gateUrl, tlsCa, ...identity }, env)).resolves.toMatchObject(FOUND);
    await expect(fetchExecution({ gateUrl, ...identity }, env)).rejects.toThrow(/unknown CA[^]*--tls-ca/);
    await expect(fetchExecution({ gateUrl, tlsCa })).rejects.toThrow(/client certificate/);
    await expect(fetchExecution({ gateUrl, tlsCa, ...identity })).rejects.toThrow(/encrypted[^]*GATE_TLS_KEY_PASSWORD/);
  });

  it("is reached with a halconfig's address and trust store, and a JKS", async () => {
    const { url } = await start();
    const ssl = { enabled: true, trustStore: files.path('pkcs12.jks'), trustStorePassword: PASSWORDS.store };
    const halconfig = saved(JSON.stringify({ security: { apiSecurity: { overrideBaseUrl: url, ssl } } }));
    const flags = { halconfig, tlsKeyStore: files.path('true.jks'), tlsKeyAlias: 'client' };
    const passwords = { ...env, GATE_TLS_KEY_STORE_PASSWORD: PASSWORDS.store };
    await expect(fetchExecution(flags, passwords)).resolves.toMatchObject(FOUND);
  });

  it("is reached with spin's x509 settings, with a warning where they turn verification off", async () => {
    const { url } = await start();
    const x509 = { certPath: files.path('client.crt'), key: files.read('client.key') };
    const spin = JSON.stringify({ gate: { endpoint: url }, auth: { enabled: true, ignoreCertErrors: true, x509 } });
    await expect(fetchExecution({}, env, spin)).resolves.toMatchObject(FOUND);
    expect(access({}, env, spin).warnings).toEqual([expect.stringContaining('not checked')]);
  });
});
