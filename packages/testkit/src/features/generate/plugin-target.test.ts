import { basename, join } from 'node:path';
import { artifactInput, definePlugin, defineStage, secret, z } from '@org/stage-kit';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { createProject } from '../../../../../test-support/project.ts';
import { deckForm } from './deck-form.ts';
import { readUrl } from './generate.ts';
import { planFiles } from './plan-files.ts';
import { pluginTarget } from './plugin-target.ts';
import { webhookTarget } from './webhook-target.ts';

const target = pluginTarget('file:///opt/kit', { orcaJar: new Uint8Array(1), deckScript: '' });
const stage = (type, input) => defineStage({ type, input: input && z.object(input), tasks: [] });
const shout = { description: 'As in ${a:b}.', parameters: ['text'], call: (text) => text };
const scanner = definePlugin({
  id: 'acme.scanner',
  stages: [stage('scan', { image: z.string(), retries: z.number().default(0) })],
  functions: { shout },
});
const gate = definePlugin({ id: 'gate', stages: [stage('gate')] });

/** Plans for a plugin, and writes the files as `generate` would. */
function generate(project, plugin, options = {}, planTarget = target) {
  const settings = { out: project.folder, hostUrl: 'https://stages.example.com', tokenVariable: 'TOKEN', ...options };
  const { files, warnings } = planFiles([plugin], planTarget, settings);
  const contents = Object.fromEntries(files.map(({ path, content }) => [basename(path), content]));
  project.write(Object.fromEntries(Object.entries(contents).filter(([, content]) => content !== undefined)));
  return { contents, warnings, orca: parse(contents['orca-local.yml']) };
}

const merging = ({ folder }) => ({
  mergeInto: join(folder, 'orca-local.yml'),
  mergeGateInto: join(folder, 'gate-local.yml'),
});

describe('the plugin target', () => {
  it('installs one release in Orca and Gate, and names the host with its stages and functions', () => {
    const { orca, contents, warnings } = generate(createProject(), scanner);
    const [{ id, releases }] = JSON.parse(contents['plugins.json']);
    const plugins = { [id]: { enabled: true, version: releases[0].version } };
    const repositories = { 'stage-kit': { url: 'file:///opt/kit/plugins.json' } };
    expect(orca.spinnaker.extensibility).toEqual({ plugins, repositories });
    expect(parse(contents['gate-local.yml']).spinnaker.extensibility).toEqual({
      'deck-proxy': { enabled: true, plugins },
      repositories,
    });
    expect(orca['stage-kit'].hosts).toEqual({
      'acme-scanner': {
        url: 'https://stages.example.com',
        token: '${TOKEN:}',
        stages: ['scan'],
        functions: [{ name: expect.stringMatching(/_shout$/), description: 'As in $ {a:b}.', parameters: ['text'] }],
      },
    });
    expect(JSON.parse(contents['scan.stage.json'])).toEqual({
      ...{ type: 'scan', name: 'scan', refId: '1', requisiteStageRefIds: [] },
      ...{ image: '', retries: 0 },
    });
    expect(warnings).toEqual([]);
  });

  it('merges a second host into one release, after which neither has anything to change', () => {
    const theirs = '# Ours.\nspinnaker.extensibility.plugins:\n  acme.other: { enabled: true }\n';
    const project = createProject({ 'orca-local.yml': theirs });
    generate(project, scanner, merging(project));
    const second = generate(project, gate, merging(project));
    expect(Object.keys(second.orca['stage-kit'].hosts)).toEqual(['acme-scanner', 'gate']);
    expect(second.contents['orca-local.yml']).toContain(theirs);
    expect(Buffer.from(second.contents['stage-kit.zip']).toString()).toMatch(/"type":"gate".*"type":"scan"/);

    const { contents } = generate(project, scanner, merging(project));
    for (const name of ['orca-local.yml', 'gate-local.yml', 'plugins.json'])
      expect(contents[name]).toBe(second.contents[name]);
  });

  it('takes a token and functions out of a merged host that no longer has them, and keeps what was added', () => {
    const entry = '{ url: old, token: old, stages: [a, b], functions: [{ name: f }], tls: { ca: /ca.pem } }';
    const project = createProject({ 'orca-local.yml': `stageKit:\n  hosts:\n    gate: ${entry}\n` });
    const { orca } = generate(project, gate, { ...merging(project), tokenVariable: undefined });
    expect(orca.stageKit.hosts).toEqual({
      gate: { url: 'https://stages.example.com', stages: ['gate'], tls: { ca: '/ca.pem' } },
    });
  });

  it("warns of a host whose forms are elsewhere, a webhook of the same type, and input that a pipeline can't set", () => {
    const present = 'stage-kit.hosts: { other: { stages: [x] } }\nwebhook: { preconfigured: [{ type: scan }] }';
    const project = createProject({ 'orca-local.yml': present });
    expect(generate(project, stage('scan', { name: z.string(), key: secret() }), merging(project)).warnings).toEqual([
      expect.stringContaining('cannot set the input "name"'),
      expect.stringContaining('also has it under webhook.preconfigured'),
      expect.stringContaining('stages of host "other"'),
      expect.stringContaining('"key" is secret'),
    ]);
  });

  it('names stores with placeholders for their passwords', () => {
    const { orca } = generate(createProject(), gate, { tls: { ca: '/ca.pem', keyStore: '/orca.p12' } });
    expect(orca['stage-kit'].hosts.gate.tls).toEqual({
      ca: '/ca.pem',
      'key-store': '/orca.p12',
      'key-store-password': '${ORCA_KEY_STORE_PASSWORD}',
    });
  });

  it.each([
    ["one of Orca's types", stage('deploy'), {}, /Orca has its own "deploy"/],
    [
      "another host's type",
      gate,
      { 'orca-local.yml': 'stage-kit: { hosts: { old: { stages: [gate] } } }' },
      /Host "old"/,
    ],
    ["somebody else's repository", gate, { 'plugins.json': '[{ "id": "acme.other" }]' }, /lists other plugins/],
  ])('refuses %s', (_what, plugin, files, message) => {
    const project = createProject(files);
    expect(() => generate(project, plugin, merging(project))).toThrow(message);
  });

  it('says what it needs where the jar was not built', () => {
    expect(() => pluginTarget('file:///opt/kit', { deckScript: '' })).toThrow(/install JDK 17 and Maven/);
  });

  it('leaves nothing behind when the folder goes back to the webhook', () => {
    const project = createProject();
    generate(project, gate);
    const { contents } = generate(project, gate, {}, webhookTarget);
    const removed = Object.keys(contents).filter((name) => contents[name] === undefined);
    expect(removed.sort()).toEqual(['gate-local.yml', 'gate.forms.json', 'plugins.json', 'stage-kit.zip']);
  });

  it.each([
    'generated',
    'file:generated',
    'file://generated',
    's3://bucket',
    'https://a:b@c.example',
    'https://c.example?a',
  ])('refuses the repository %s', (url) =>
    expect(() => readUrl('--repository-url', url)).toThrow(/^--repository-url /),
  );
});

describe("Deck's form", () => {
  const fieldFor = (schema, name = 'value') => deckForm(stage('a', { [name]: schema })).fields[0];
  const Tree = z.object({
    get children() {
      return z.array(Tree);
    },
  });

  it.each([
    [z.string().min(2).nullable(), { kind: 'text', minLength: 2 }],
    [z.coerce.number().positive().int(), { kind: 'number', integer: true, min: 1 }],
    [z.number().max(0.5), { kind: 'number', integer: false, max: 0.5 }],
    [z.boolean().optional(), { kind: 'checkbox' }],
    [z.enum(['a', 'b']).meta({ id: 'Letter' }).optional(), { kind: 'select', options: ['a', 'b'] }],
    [z.union([z.literal(1), z.literal('all')]).nullable(), { kind: 'select', options: [1, 'all'] }],
    [z.array(artifactInput().describe('A.')).max(2), { kind: 'list', item: { kind: 'artifact' }, maxLength: 2 }],
    [z.record(z.string(), z.string()), { kind: 'map' }],
    [z.record(z.string(), z.number()), { kind: 'json' }],
    [z.tuple([z.string()]), { kind: 'json' }],
    [z.coerce.date(), { kind: 'json' }],
    [
      Tree,
      {
        kind: 'group',
        fields: [
          { name: 'children', label: 'Children', required: true, control: { kind: 'list', item: { kind: 'json' } } },
        ],
      },
    ],
  ])('has the right control for schema %#', (schema, control) => {
    expect(fieldFor(schema).control).toEqual(control);
  });

  it.each([
    ['testCaseId', 'Test case id'],
    ['baseURL', 'Base URL'],
    ['max_age', 'Max age'],
  ])('labels %s', (name, label) => {
    expect(fieldFor(z.string(), name).label).toBe(label);
  });

  it('holds no default that is secret or made anew, at any depth', () => {
    const inner = { token: secret().default('built-in'), id: z.string().default(() => `made-${Math.random()}`) };
    expect(JSON.stringify(deckForm(stage('a', { ...inner, group: z.object(inner) })))).not.toMatch(/built-in|made-/);
  });
});
