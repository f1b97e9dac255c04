import { join } from 'node:path';
import { gatherConfig } from '@org/loader';
import { definePlugin, defineStage, secret, TaskResult, z } from '@org/stage-kit';
import { wirePlugins } from '@org/stage-kit/runtime';
import { describe, expect, it } from 'vitest';
import { createProject } from '../../../test-support/project.ts';

const schema = z.object({
  baseUrl: z.url(),
  token: secret(z.string().min(6)).optional(),
  label: z.string().optional(),
  retries: z.int().optional(),
  verbose: z.boolean().optional(),
  regions: z.array(z.string()).optional(),
  headers: z.record(z.string(), z.string()).optional(),
  extra: z.unknown().optional(),
  proxy: z.object({ hostName: z.string(), port: z.int().default(8080) }).optional(),
  accounts: z.array(z.object({ userName: z.string(), password: secret(z.string()) })).optional(),
});
const stage = defineStage({ type: 'probe', tasks: [{ name: 'run', execute: () => TaskResult.succeeded() }] });
const URL = 'https://chap.example.com';

function configure({ files = {}, env = {}, flags = [], id = 'chap', enabledBy = 'baseUrl' }) {
  const { folder } = createProject(files);
  let config;
  const services = (_bind, given) => void (config = given);
  const plugin = definePlugin({ id, config: schema, enabledBy, stages: [stage], services });
  const paths = Object.keys(files).filter((file) => file.endsWith('.yml'));
  const sources = gatherConfig({ files: paths.map((file) => join(folder, file)), env, flags });
  const wiring = wirePlugins([plugin], { config: sources });
  return { config, wiring };
}

const withFile = (text, more = {}) => configure({ files: { 'a.yml': text }, ...more });

describe('plugin config', () => {
  it.each([
    `chap:\n  baseUrl: ${URL}\n  proxy:\n    hostName: p`,
    `chap.base-url: ${URL}\nchap.proxy.host_name: p`,
    `CHAP:\n  base_url: ${URL}\n  proxy.HostName: p\nserver.port: \${UNSET}`,
    `chap.baseUrl: ${URL}\n---\nchap.proxy.hostName: p`,
  ])('reads nested, dotted and relaxed keys alike (%#)', (text) => {
    expect(withFile(text).config).toStrictEqual({ baseUrl: URL, proxy: { hostName: 'p', port: 8080 } });
  });

  it('reads the environment, converts its text and passes over the variables of others', () => {
    const env = { CHAP_BASE_URL: URL, CHAP_RETRIES: '3', CHAP_REGIONS: 'a,b', CHAP_PROXY_HOSTNAME: 'p', CHAP: 'x' };
    expect(configure({ env: { ...env, CHAP_SERVICE_HOST: '10.0.0.1' } }).config).toStrictEqual({
      baseUrl: URL,
      retries: 3,
      regions: ['a', 'b'],
      proxy: { hostName: 'p', port: 8080 },
    });
  });

  it('finds a plugin whose id has dots and dashes', () => {
    const id = 'acme.load-test';
    const { config } = withFile(`acme:\n  loadTest:\n    baseUrl: ${URL}`, {
      id,
      env: { ACME_LOAD_TEST_RETRIES: '1' },
    });
    expect(config).toStrictEqual({ baseUrl: URL, retries: 1 });
  });

  it('lets later files beat earlier ones, the environment beat files, and flags beat all', () => {
    const files = {
      'a.yml': `chap: { baseUrl: "${URL}", label: "\${UNSET}", retries: 1, regions: [a, b], headers: { A: a } }`,
      'b.yml': 'chap: { retries: 2, regions: [c], headers: { x.b: b }, verbose: true, baseUrl: }',
    };
    const { config } = configure({ files, env: { CHAP_LABEL: 'env', CHAP_VERBOSE: 'no' }, flags: ['chap.label=a=b'] });
    const headers = { A: 'a', 'x.b': 'b' };
    expect(config).toStrictEqual({ baseUrl: URL, label: 'a=b', retries: 2, verbose: false, regions: ['c'], headers });
  });

  it('keeps an explicit false, 0 and empty text', () => {
    const { config } = withFile(`chap: { baseUrl: "${URL}", verbose: false, retries: 0, label: "" }`);
    expect(config).toStrictEqual({ baseUrl: URL, verbose: false, retries: 0, label: '' });
  });

  it('gives a text setting as it was written, and a setting of any type as it is', () => {
    const { config } = withFile(
      `chap: { baseUrl: "${URL}", label: 1.10, regions: [no, 007], extra: { a.b: [1, {}] } }`,
    );
    expect(config).toMatchObject({ label: '1.10', regions: ['no', '007'], extra: { 'a.b': [1, {}] } });
  });

  it('fills placeholders in files, with nested defaults', () => {
    const text = 'chap:\n  baseUrl: ${A:${B:https://b:8443}}/v1\n  retries: ${n.max:1}\n  label: \\${kept} ${EMPTY:x}';
    const { config } = withFile(text, { env: { N_MAX: '5', EMPTY: '' } });
    expect(config).toStrictEqual({ baseUrl: 'https://b:8443/v1', retries: 5, label: '${kept} ' });
  });

  it('reports every problem at once, with its key and source', () => {
    const text = `chap:\n  baseUrl: nope\n  retrys: 2\n  label: \${NAME}\n  proxy.port: 1\nchapp.verbose: true`;
    const more = { env: { CHAP_VERBOSE: 'maybe', CHAP_TOKN: 'x' }, flags: ['retries=1', 'chap.tokenFile=/nowhere'] };
    let lines = [];
    try {
      withFile(text, more);
    } catch (error) {
      lines = error.message.replace(/\(\S+a\.yml/g, '(a.yml').split('\n  ');
    }
    expect(lines).toEqual([
      'The config is not valid:',
      'chap.retrys (a.yml:3): no such setting. Did you mean "retries"?',
      'chapp.verbose (a.yml:6): no plugin has the id "chapp". Did you mean "chap.verbose"?',
      'CHAP_TOKN in the environment is not a setting. Did you mean CHAP_TOKEN?',
      'retries (--config-set): no plugin has the id "retries". Did you mean "chap.retries"?',
      'chap.label (a.yml:4): the variable NAME is not set. Set it, or give a default: ${NAME:default}',
      'chap.token (--config-set): /nowhere: No such file.',
      'chap.baseUrl (a.yml:2): Invalid URL',
      'chap.verbose (CHAP_VERBOSE in the environment): expected boolean, received string',
      expect.stringMatching(/^chap.proxy.hostName: missing .* CHAP_PROXY_HOSTNAME/),
    ]);
  });

  it('turns a plugin off while its enabling key is absent or false, and its stage says why', () => {
    expect(() => withFile('chap.token: ${UNSET}').wiring.stage('probe')).toThrow(
      /chap.baseUrl is not set.*CHAP_BASEURL/,
    );
    const { wiring } = configure({ enabledBy: 'verbose', env: { CHAP_VERBOSE: 'false' } });
    expect(() => wiring.stage('probe')).toThrow('chap.verbose is false (CHAP_VERBOSE in the environment)');
  });

  it('does not take a misspelt enabling key for a plugin that is off', () => {
    expect(() => withFile(`chap.baseUlr: ${URL}`)).toThrow('Did you mean "baseUrl"?');
  });

  it('reads secrets from files beside the config, and masks them at any depth', () => {
    const config = `chap:\n  baseUrl: ${URL}\n  token-file: token\n  accounts:\n    - { user-name: me, password: hunter22 }`;
    const result = configure({ files: { 'etc/a.yml': config, 'etc/token': 's3cret-token\r\n' } });
    expect(result.config.token).toBe('s3cret-token');
    expect(result.wiring.secrets.maskText('s3cret-token hunter22 me')).toBe('*** *** me');
  });

  it('reads a secret from the file that a variable names', () => {
    const { folder } = createProject({ token: 'from-a-file' });
    const { config } = configure({ env: { CHAP_BASEURL: URL, CHAP_TOKEN_FILE: join(folder, 'token') } });
    expect(config.token).toBe('from-a-file');
  });

  it('treats __proto__ as a key like any other', () => {
    withFile(`chap.baseUrl: ${URL}\nchap.extra:\n  __proto__:\n    polluted: 1`);
    expect({}).not.toHaveProperty('polluted');
  });

  it('refuses a flag with no key, without repeating it', () => {
    expect(() => gatherConfig({ flags: ['hunter22'] })).toThrow(/^--config-set takes key=value(?!.*hunter22)/);
  });
});
