import { randomUUID } from 'node:crypto';
import { basename, join } from 'node:path';
import { definePlugin, defineStage, secret, z } from '@org/stage-kit';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { createProject } from '../../../../../test-support/project.ts';
import { readHalconfig } from '../gate/halconfig.ts';
import { planFiles } from './plan-files.ts';
import { webhookTarget } from './webhook-target.ts';

const stage = defineStage({
  type: 'scan',
  input: z.object({
    image: z.string().meta({ title: 'Image', description: 'Name | <b>tag</b>\nas in `a|b`' }),
    retries: z.number().default(0),
    strict: z.boolean().default(false),
    note: z.string().default(''),
    answer: z.enum(['yes', 'no']).default('no'),
    paths: z.array(z.string()).default(['/']),
    owner: z.string().optional(),
    id: z.string().default(randomUUID),
    since: z.coerce.date().optional(),
  }),
  outputs: z.object({ findings: z.number() }),
  tasks: [],
});
const config = z.object({ baseUrl: z.url(), token: secret().default('built-in-token') });
const plugin = definePlugin({ id: 'scanner', config, enabledBy: 'baseUrl', stages: [stage] });

function plan(options = {}, source = plugin) {
  const settings = { out: 'absent', hostUrl: 'https://stages.example.com', tokenVariable: 'TOKEN', ...options };
  const { files, warnings } = planFiles([source], webhookTarget, settings);
  const texts = Object.fromEntries(files.map(({ path, content }) => [basename(path), content]));
  return { texts, warnings, orca: parse(texts['orca-local.yml'], { version: '1.1' }) };
}

describe('the generated files', () => {
  it('hold only what was set, and keep false, 0 and empty text', () => {
    const { orca, warnings } = plan();
    const [entry] = orca.webhook.preconfigured;
    expect(Object.keys(orca.webhook)).toEqual(['preconfigured']);
    expect(entry).not.toHaveProperty('description');
    expect(entry.parameters.filter((each) => 'defaultValue' in each).map((each) => each.defaultValue)).toEqual([
      '0',
      'false',
      '',
      'no',
      '["/"]',
    ]);
    expect(entry.parameters[4]).toMatchObject({ label: 'answer', description: 'One of: yes, no.', order: 4 });
    expect(warnings).toEqual([expect.stringContaining('do not inherit its outputs')]);
  });

  it('are the same each time, and hold no secret', () => {
    expect(plan().texts).toEqual(plan().texts);
    expect(JSON.stringify(plan().texts)).not.toContain('built-in-token');
    expect(plan().orca.webhook.preconfigured[0].sensitiveHeaders).toEqual({ Authorization: ['Bearer ${TOKEN}'] });
    expect(plan({ tokenVariable: undefined }).texts['orca-local.yml']).not.toContain('sensitiveHeaders');
  });

  it('have no expression with a colon, which Spring would take for a placeholder', () => {
    expect(plan().texts['orca-local.yml']).not.toMatch(/\$\{[^}]*:/);
  });

  it('describe input and config as JSON Schemas', () => {
    const { texts } = plan();
    const input = JSON.parse(texts['scan.input.schema.json']);
    expect(input).toMatchObject({ required: ['image'], properties: { retries: { type: 'number', default: 0 } } });
    expect(JSON.parse(texts['scanner.config.schema.json']).properties.token).toEqual({
      type: 'string',
      writeOnly: true,
    });
  });

  it('give a stage to paste, with its timeout as a number', () => {
    const pasted = JSON.parse(plan({ stageTimeoutMs: 5000 }).texts['scan.stage.json']);
    expect(pasted).toMatchObject({ type: 'scan', alias: 'preconfiguredWebhook', stageTimeoutMs: 5000 });
    expect(pasted.parameterValues).toEqual({
      image: '',
      retries: '0',
      strict: 'false',
      note: '',
      answer: 'no',
      paths: '["/"]',
    });
  });

  it("keep a description's text inside its cell of the reference", () => {
    const page = plan().texts['scanner.reference.md'];
    expect(page).toContain('| `image` | text | required | Name \\| \\<b\\>tag\\</b\\> as in `a\\|b` |');
    expect(page).toContain('| `scanner.token` | `SCANNER_TOKEN` | text, secret |');
  });

  it('stay in their folder whatever a type is called', () => {
    const odd = defineStage({ type: '../a b', tasks: [] });
    expect(planFiles([odd], webhookTarget, { out: 'out', hostUrl: 'https://a.b' }).files[1].path).toBe(
      join('out', 'a-b.input.schema.json'),
    );
    expect(plan({}, odd).orca.webhook.preconfigured[0].url).toBe('https://stages.example.com/stages/..%2Fa%20b/runs');
    expect(() =>
      planFiles([odd, { ...odd, type: 'A-b' }], webhookTarget, { out: 'out', hostUrl: 'https://a.b' }),
    ).toThrow(/Rename one/);
  });

  it("come with warnings about Orca's own types, secret parameters and text that Spring would fill in", () => {
    const input = z.object({ key: secret(), dir: z.string().default('${HOME}') });
    expect(plan({}, defineStage({ type: 'deploy', input, tasks: [] })).warnings).toEqual([
      expect.stringContaining('would run its own'),
      expect.stringContaining('Spring may replace ${HOME}'),
      expect.stringContaining('"key" is secret'),
    ]);
    const described = (description) => plan({}, defineStage({ type: 'scan', description, tasks: [] })).warnings;
    expect(described('Scans ${user.home}')).toEqual([expect.stringContaining('Spring may replace ${user.home}')]);
    expect(described('Try ${trigger.tag}')).toEqual([]);
  });

  it("are refused for a stage that adds one of Orca's which the host cannot run", () => {
    const adding = (type) => defineStage({ type: 'scan', before: [{ type }], tasks: [] });
    expect(() => plan({}, adding('manualJudgment'))).toThrow(/"manualJudgment".*--target plugin/);
    expect(plan({ stageTimeoutMs: 1 }, adding('wait')).warnings).toEqual([]);
  });
});

describe("Orca's TLS settings", () => {
  it('name PEM files', () => {
    expect(plan({ tls: { ca: '/ca.pem', cert: '/orca.crt', key: '/orca.key' } }).orca.webhook).toMatchObject({
      trust: { enabled: true, trustPem: '/ca.pem' },
      identity: { enabled: true, identityCertPem: '/orca.crt', identityKeyPem: '/orca.key' },
    });
  });

  it('name stores, with placeholders for their passwords', () => {
    expect(plan({ tls: { trustStore: '/t.jks', keyStore: '/k.p12' } }).orca.webhook).toMatchObject({
      trust: { trustStore: '/t.jks', trustStoreType: 'JKS', trustStorePassword: '${ORCA_TRUST_STORE_PASSWORD}' },
      identity: {
        identityStoreType: 'PKCS12',
        identityStoreKeyPassword: '${ORCA_KEY_PASSWORD:${ORCA_KEY_STORE_PASSWORD}}',
      },
    });
  });

  it.each([{ cert: 'a' }, { key: 'a', keyStore: 'b' }])('refuse %j', (tls) => {
    expect(() => plan({ tls })).toThrow(/--tls-/);
  });
});

describe('a halconfig', () => {
  const halconfigOf = (text) => readHalconfig(join(createProject({ config: text }).folder, 'config'));

  it("gives the trust store, time zone and Gate of Halyard's current deployment, but never its password", () => {
    const halconfig = halconfigOf(`
currentDeployment: prod
deploymentConfigurations:
- { name: default, timezone: UTC }
- name: prod
  timezone: Europe/Oslo
  security: { apiSecurity: { overrideBaseUrl: 'https://gate.example.com', ssl: { enabled: false } }, uiSecurity: }
  webhook: { trust: { enabled: true, trustStore: /hal/trust.jks, trustStorePassword: 0071234 } }`);
    const { orca, texts, warnings } = plan({ halconfig });
    expect(halconfig.webhookTrust.trustStorePassword).toBe('0071234');
    expect(orca).toMatchObject({
      tasks: { executionWindow: { timezone: 'Europe/Oslo' } },
      webhook: { trust: { enabled: true, trustStore: '/hal/trust.jks' } },
    });
    expect(JSON.stringify(texts)).not.toContain('71234');
    expect(texts['scanner.reference.md']).toContain('--gate-url https://gate.example.com');
    expect(warnings).toContainEqual(expect.stringContaining("Halyard's path"));
  });

  it('from kleat keeps an explicit false and a reference to a secret, and adds nothing that is not set', () => {
    const trust = { enabled: false, trustStore: '/t.jks', trustStorePassword: 'encrypted:s3!r:eu!b:b!f:f' };
    const { orca } = plan({ halconfig: halconfigOf(JSON.stringify({ webhook: { trust } })) });
    expect(orca).toEqual({ webhook: { preconfigured: expect.anything(), trust } });
  });

  it.each([
    ['stages: []', /Expected a Halyard file/],
    ['currentDeployment: prd\ndeploymentConfigurations: [{ name: prod }]', /no deployment "prd"/],
    ['webhook:\n  trust:\n    enabled: maybe', /config:3:5: webhook.trust.enabled/],
  ])('is refused when it is %j', (text, message) => {
    expect(() => halconfigOf(text)).toThrow(message);
  });
});
