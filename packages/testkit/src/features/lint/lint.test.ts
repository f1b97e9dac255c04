import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseDocument, readText } from '@org/loader';
import { artifactInput, defineStage, type Stage, z } from '@org/stage-kit';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { needs, REAL_FILES, ROOT } from '../../../../../test-support/needs.ts';
import { itemsIn, readItems } from '../../documents/read-contents.ts';
import type { Extensions } from './analysis.ts';
import { lintConfig, lintItem } from './lint-item.ts';
import { RULES } from './rule-list.ts';
import { buildGraph, notUpstream } from './stage-graph.ts';

const NONE: Extensions = { stages: [], functions: {} };

const read = (data: object, file = 'p.json') => itemsIn(parseDocument(JSON.stringify(data, null, 2), file))[0];
const lint = (stages: object[], rest = {}, extensions = NONE) => lintItem(read({ stages, ...rest }), extensions);
const rules = (...args: Parameters<typeof lint>) => lint(...args).map(({ rule }) => rule);
const stage = (refId: string, after: string[] = [], more = {}) => ({
  refId,
  name: refId,
  type: 'noop',
  requisiteStageRefIds: after,
  ...more,
});

const JUDGMENT = stage('Go?', [], { type: 'manualJudgment', judgmentInputs: [{ value: 'ship' }, { value: "don't" }] });
const DEPLOY = {
  type: 'deployManifest',
  cloudProvider: 'kubernetes',
  account: 'prod',
  moniker: { app: 'shop' },
  source: 'text',
};
const withText = (text: string) =>
  rules([JUDGMENT, stage('B', ['Go?'], { text })], { parameterConfig: [{ name: 'env' }] });

describe('refIds', () => {
  test('a broken refId is found on its own line, and a name in its place is recognised', () => {
    const [finding] = lint([{ ...stage('1'), name: 'Bake' }, stage('2', ['Bake'])]);
    expect(finding).toMatchObject({ file: 'p.json', line: 14, rule: 'broken-ref-id', severity: 'error' });
    expect(finding?.message).toContain('its refId is "1"');
  });

  test('a cycle is reported once, without the stages that only wait for it', () => {
    const findings = lint([stage('D', ['A']), stage('A', ['C']), stage('B', ['A']), stage('C', ['B'])]);
    expect(findings.map(({ message }) => message)).toEqual([expect.stringContaining('"A" → "C" → "B" → "A"')]);
  });

  test.each([
    [[stage('A', ['A'])], ['cyclic-ref-id']],
    [[stage('1'), { ...stage('B'), refId: 1 }], ['duplicate-ref-id']],
    [[stage('A'), { name: 'B', type: 'noop' }], ['missing-ref-id']],
    [[{ name: 'B' }], ['missing-type']],
    [[stage('A', [], { stageTimeoutMs: '60000' })], ['timeout-as-text']],
    [[stage('A', [], { stageTimeoutMs: 60000 }), stage('B', [], { stageTimeoutMs: '${60 * 1000}' })], []],
  ])('%j gives %j', (stages, expected) => expect(rules(stages)).toEqual(expected));
});

describe('expressions', () => {
  test.each([
    ['${1 +}', 'expression-syntax'],
    ['${trigger.user', 'expression-syntax'],
    ['${#toJSON(trigger)}', 'unknown-function'],
    ['${#toJson()}', 'argument-count'],
    ['${T(java.lang.Runtime).getRuntime()}', 'refused-class'],
    ['${trigger.getClass()}', 'refused-method'],
    ['echo ${HOME}', 'shell-variable'],
    ['echo ${TAG:-latest}', 'shell-variable'],
    ['${parameters.env == true}', 'text-comparison'],
    ["${#stage('Og?').status}", 'unknown-stage'],
    ["${#stageByRefId('9').status}", 'unknown-stage'],
    ["${#judgment('B')}", 'unknown-stage'],
    ["${#judgment('Go?') == 'Ship'}", 'judgment-option'],
    ['${"stop" != #judgement("Go?")}', 'judgment-option'],
    ["${#judgment('Go?').equals('x')}", 'judgment-option'],
    ["${#stage('Go?').context.judgmentInput == 'x'}", 'judgment-option'],
    ["${#stage('Go?')['context']['judgmentInput'] eq 'x'}", 'judgment-option'],
    ['${parameters.region}', 'undeclared-parameter'],
    ["${trigger['parameters']['evn'] ?: 'dev'}", 'undeclared-parameter'],
    ['${templateVariables.size}', 'undeclared-variable'],
  ])('%s breaks %s', (text, rule) => expect(withText(text)).toEqual([rule]));

  test.each([
    "${#judgment('Go?') == 'ship' or #judgment('Go?') == 'don''t'}",
    "${#judgment('Go?').toUpperCase() == 'SHIP'}",
    "${'SHIP' == #judgment('Go?').toUpperCase()}",
    "${#judgment('Go?') == 'sh' + 'ip'}",
    "${'re' + #judgment('Go?') == 'reship'}",
    "${#stageExists('Other') ? #stage('Other').status : 'none'}",
    "${#stage('Deploy in us-east-1').status}",
    "${#stage('B').name}",
    "${parameters.region ?: 'eu'}",
    "${parameters.containsKey('x')} ${parameters.size()}",
    "${#doNotEval('x')}",
  ])('%s is not blamed', (text) => expect(withText(text)).toEqual([]));

  test('a condition is checked even without ${…}', () => {
    const stageEnabled = { type: 'expression', expression: "#judgment('Go?') == 'x'" };
    const preconditions = [{ type: 'expression', context: { expression: '1 =' } }];
    expect(rules([JUDGMENT, stage('B', ['Go?'], { stageEnabled, preconditions })])).toEqual([
      'expression-syntax',
      'judgment-option',
    ]);
  });

  test('a name that two stages share is ambiguous', () => {
    const twins = ['1', '2'].map((refId) => ({ ...stage(refId), name: 'Bake' }));
    expect(rules([...twins, stage('B', ['1', '2'], { text: "${#stage('Bake').id}" })])).toEqual(['ambiguous-stage']);
  });

  test('a stage in another branch or further down is not upstream, and a distant ancestor is', () => {
    const reads = (name: string) => ({ text: `\${#stage('${name}').id}` });
    const stages = [
      stage('A', [], reads('C')),
      stage('B', ['A']),
      stage('C', ['B'], reads('A')),
      stage('D', [], reads('A')),
    ];
    expect(rules(stages)).toEqual(['stage-not-upstream', 'stage-not-upstream']);
  });

  test('a variable in capitals that a stage sets is no shell variable', () => {
    const variables = [{ key: 'TAG', value: 'v1' }];
    expect(
      rules([stage('A', [], { type: 'evaluateVariables', variables }), stage('B', ['A'], { text: '${TAG}' })]),
    ).toEqual([]);
  });

  test('manifests that skip evaluation are left alone', () => {
    const deploy = {
      ...DEPLOY,
      manifests: [{ apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'a' }, data: { script: 'echo ${HOME}' } }],
    };
    expect(rules([stage('A', [], deploy)])).toEqual(['shell-variable']);
    expect(rules([stage('A', [], { ...deploy, skipExpressionEvaluation: true })])).toEqual([]);
  });

  test("a plugin's function is a warning until the plugin is loaded", () => {
    const stages = [stage('A', [], { text: '${#acme_region()}' })];
    const region = { description: '', parameters: [], evaluate: () => 'eu' };
    expect(lint(stages)).toMatchObject([{ rule: 'unknown-function', severity: 'warning' }]);
    expect(lint(stages, {}, { stages: [], functions: { acme: { region } } })).toEqual([]);
    expect(lint(stages, {}, { stages: [], functions: { acme: { zone: region } } })).toMatchObject([
      { severity: 'error' },
    ]);
  });
});

describe('stage types', () => {
  const gate = defineStage({ type: 'changeGate', tasks: [] }) as unknown as Stage;
  const suggestionFor = (settings: object) =>
    lint([stage('A', [], settings)], {}, { stages: [gate], functions: {} }).map(
      ({ message }) => /"(\w+)"\?$/.exec(message)?.[1],
    );

  test.each([
    [{ type: 'manualJudgement' }, ['manualJudgment']],
    [{ type: 'DeployManifest' }, ['deployManifest']],
    [{ type: 'wiat' }, ['wait']],
    [{ type: 'changeGaet' }, ['changeGate']],
    [{ type: 'notify', alias: 'preconfigureWebhook' }, ['preconfiguredWebhook']],
    [{ type: 'changeGate' }, []],
    [{ type: 'deployLambda' }, []],
    [{ type: 'waits', alias: 'preconfiguredWebhook' }, []],
    [{ type: 'Aws.LambdaInvokeStage' }, []],
  ])('%j suggests %j', (settings, expected) => expect(suggestionFor(settings)).toEqual(expected));

  test('a wrong field is reported on its own line, and a missing one on its stage', () => {
    expect(
      lint([stage('A', [], { type: 'wait', waitTime: '5m' }), stage('B', [], { type: 'jenkins', master: 'ci' })]),
    ).toMatchObject([
      { rule: 'invalid-field', severity: 'error', line: 8 },
      { rule: 'missing-field', severity: 'error', line: 10 },
    ]);
  });

  test.each([
    [{ stageEnabled: 'false' }, ['invalid-field']],
    [{ stageEnabled: { expression: 'false' } }, ['invalid-field']],
    [{ restrictExecutionDuringTimeWindow: true }, ['missing-field']],
    [{ restrictExecutionDuringTimeWindow: true, restrictedExecutionWindow: { days: ['Mon'] } }, ['invalid-field']],
    [{ restrictExecutionDuringTimeWindow: false, restrictedExecutionWindow: { whitelist: [] } }, []],
    [{ expectedArtifacts: [{ matchArtifact: { name: '*.tgz' } }] }, ['invalid-field']],
    [{ expectedArtifacts: [{ matchArtifact: { name: '.*+\\.tgz' } }] }, []],
  ])('%j on a stage of any type is %j', (settings, expected) => {
    expect(rules([stage('A', [], { type: 'anything', ...settings })])).toEqual(expected);
  });

  test('a field that Orca inherits may come from upstream only', () => {
    const variables = stage('V', [], { type: 'evaluateVariables', variables: [{ key: 'job', value: 'shop' }] });
    const build = (after: string[]) => stage('B', after, { type: 'jenkins', master: 'ci' });
    expect(rules([variables, build(['V'])])).toEqual([]);
    expect(rules([variables, build([])])).toEqual(['missing-field']);
  });

  test('a precondition must name a stage', () => {
    const asks = (stageName: string) => ({
      type: 'checkPreconditions',
      preconditions: [{ type: 'stageStatus', context: { stageName, stageStatus: 'SUCCEEDED' } }],
    });
    expect(rules([stage('Bake'), stage('B', ['Bake'], asks('Bake'))])).toEqual([]);
    expect(rules([stage('Bake'), stage('B', ['Bake'], asks('Build'))])).toEqual(['unknown-stage']);
  });
});

describe('an artifact id', () => {
  const expectedArtifacts = [{ id: 'web', matchArtifact: { type: 'embedded/base64', artifactAccount: 'embedded' } }];
  const deploy = (after: string[]) => stage('D', after, { ...DEPLOY, source: 'artifact', manifestArtifactId: 'web' });
  const build = { type: 'jenkins', master: 'ci', job: 'shop', expectedArtifacts };
  const findings = (...args: Parameters<typeof lint>) =>
    lint(...args).map(({ severity, message }) => `${severity}: ${message}`);

  test('may be declared by the pipeline or by a stage upstream', () => {
    expect(findings([deploy([])], { expectedArtifacts })).toEqual([]);
    expect(findings([stage('A', [], build), stage('B', ['A']), deploy(['B'])])).toEqual([]);
  });

  test.each([
    [[], /^error: .*"web" in "manifestArtifactId", but no "expectedArtifacts" entry has that id/],
    [[stage('A'), stage('B', [], build)], /^error: .*"B", which declares it, is not upstream/],
    [[stage('A', [], { expectedArtifacts })], /^error: .*noop stage, which binds no artifacts/],
    [[stage('A', [], { type: 'pipeline', pipeline: 'p' })], /^warning: .*only the child pipeline of "A"/],
  ])('is reported after %j', (others, expected) => {
    expect(findings([...others, deploy(others.length > 0 ? ['A'] : [])])).toEqual([expect.stringMatching(expected)]);
  });

  test('is followed into the artifact inputs of a plugin', () => {
    const scan = defineStage({
      type: 'scan',
      input: z.object({ image: artifactInput() }),
      tasks: [],
    }) as unknown as Stage;
    const scans = (id: string) =>
      rules(
        [stage('A', [], { type: 'scan', image: { id } })],
        { expectedArtifacts },
        { stages: [scan], functions: {} },
      );
    expect([scans('web'), scans('api')]).toEqual([[], ['unknown-artifact']]);
  });

  test('of a trigger is an error when the trigger can never fire', () => {
    const listing = (...expectedArtifactIds: string[]) =>
      findings([], { expectedArtifacts, triggers: [{ type: 'git', expectedArtifactIds }] });
    expect(listing('web')).toEqual([]);
    expect(listing('old')).toEqual([expect.stringMatching(/^error: .*"old".*never fires/)]);
    expect(listing('web', 'old')).toEqual([expect.stringMatching(/^warning: .*"old"/)]);
  });
});

describe("a custom stage's input", () => {
  const input = z.object({ url: z.url(), tries: z.number().default(1) });
  const extensions = { stages: [defineStage({ type: 'probe', input, tasks: [] }) as unknown as Stage], functions: {} };
  const probe = (settings: object, before: object[] = []) =>
    lint([...before, stage('P', before.length > 0 ? ['V'] : [], { type: 'probe', ...settings })], {}, extensions).map(
      ({ message }) => message,
    );

  test('is checked field by field', () => {
    expect(probe({ tries: 'two' })).toEqual([
      expect.stringContaining('url: missing'),
      expect.stringContaining('tries: expected number'),
    ]);
  });

  test('is not blamed for what an expression or an upstream output will give', () => {
    expect(probe({ url: '${trigger.url}', tries: '${1 + 1}', failPipeline: false })).toEqual([]);
    expect(probe({}, [stage('V', [], { type: 'evaluateVariables', variables: [{ key: 'url', value: 'x' }] })])).toEqual(
      [],
    );
  });

  test('is read from the form of a hosted stage, where numbers are text', () => {
    expect(
      probe({ alias: 'preconfiguredWebhook', parameterValues: { url: 'https://example.com', tries: '2' } }),
    ).toEqual([]);
    expect(probe({ alias: 'preconfiguredWebhook', parameterValues: { url: 'nowhere' } })).toHaveLength(1);
  });
});

describe('templates', () => {
  const template = (text: string) =>
    read(
      {
        schema: 'v2',
        id: 't',
        variables: [{ name: 'size', type: 'int' }],
        pipeline: { stages: [stage('A', [], { text })] },
      },
      't.json',
    );
  const config = (more: object) =>
    read(
      { schema: 'v2', application: 'app', template: { reference: 'spinnaker://t' }, variables: { size: 1 }, ...more },
      'c.json',
    );

  test('each finding lies in the file that wrote it', () => {
    const injected = {
      refId: 'B',
      name: 'B',
      type: 'noop',
      inject: { last: true },
      text: "${#stage('A').id} ${#nope()}",
    };
    expect(lintConfig(config({ stages: [injected] }), template('${1 +}'), NONE)).toMatchObject([
      { file: 't.json', rule: 'expression-syntax' },
      { file: 'c.json', rule: 'unknown-function' },
    ]);
  });

  test('an undeclared variable is found once, with or without a config', () => {
    const expected = [{ rule: 'undeclared-variable', message: expect.stringContaining('Did you mean "size"?') }];
    expect(lintItem(template('${templateVariables.sise}'), NONE)).toMatchObject(expected);
    expect(lintConfig(config({}), template('${templateVariables.sise}'), NONE)).toMatchObject(expected);
  });

  test('a value for no variable is a warning', () => {
    expect(lintConfig(config({ variables: { size: 1, extra: 2 } }), template('x'), NONE)).toMatchObject([
      { file: 'c.json', rule: 'ignored-config' },
    ]);
  });

  test('a config that leaves a variable out is a finding that names it', () => {
    expect(lintConfig(config({ variables: {} }), template('x'), NONE)).toMatchObject([
      { rule: 'template-config', message: expect.stringContaining('size') },
    ]);
  });
});

test("a stage's comments turn a rule off there, and the description everywhere", () => {
  const stages = [
    stage('A', [], { text: '${HOME}', comments: 'testkit-disable shell-variable' }),
    stage('B', [], { text: '${HOME}' }),
  ];
  expect(rules(stages)).toEqual(['shell-variable']);
  expect(rules(stages, { description: 'Old. testkit-disable unknown-stage, shell-variable' })).toEqual([]);
});

test('the batched search for upstream stages agrees with a plain one', () => {
  const graphs = fc.array(fc.array(fc.nat(), { maxLength: 3 }), { minLength: 2, maxLength: 70, size: 'max' });
  const property = fc.property(graphs, (picks) => {
    const parents = picks.map((own, index) => (index === 0 ? [] : own.map((pick) => pick % index)));
    const ancestors: Set<number>[] = [];
    for (const own of parents) ancestors.push(new Set(own.flatMap((parent) => [parent, ...ancestors[parent]!])));
    const questions = parents.flatMap((_, stage) => parents.map((_, upstream) => ({ stage, upstream })));
    const denied = new Set(notUpstream(buildGraph(parents), questions));
    return questions.every((question) => denied.has(question) !== ancestors[question.stage]!.has(question.upstream));
  });
  fc.assert(property, { seed: 1, numRuns: 25 });
});

test('docs/lint.md lists every rule with its severity', () => {
  const rows = readText(join(ROOT, 'docs/lint.md')).matchAll(/^\| `([\w-]+)` +\| (error|warning) /gm);
  expect([...rows].map(([, rule, severity]) => [rule, severity])).toEqual(
    Object.entries(RULES).map(([rule, { severity }]) => [rule, severity]),
  );
});

describe.runIf(needs(REAL_FILES))("other people's pipelines", () => {
  test('have no findings', () => {
    const folder = join(REAL_FILES, 'pipelines');
    const items = readdirSync(folder).flatMap((name) => readItems(join(folder, name), 'pipeline'));
    expect(items.flatMap((item) => lintItem(item, NONE))).toEqual([]);
  });
});
