import type { Values } from '@org/core';
import { systemClock, wirePlugins } from '@org/core/runtime';
import { parseJson, stringifyJson } from '@org/expression';
import { describe, expect, test } from 'vitest';
import { type LaunchOptions, launchPipeline } from './launch-pipeline.ts';

const launch = (pipeline: Values, options: Partial<LaunchOptions> = {}) =>
  launchPipeline(pipeline, { wiring: wirePlugins([]), clock: systemClock, id: 'E', ...options });

describe('stages', () => {
  test('run in order when none has a refId', async () => {
    const { execution } = await launch({ stages: [{ type: 'wait', waitTime: 1 }, { type: 'noop' }] });
    expect(execution.stages).toMatchObject([
      { refId: '0', name: 'wait', requisiteStageRefIds: [], context: { waitTime: 1 } },
      { refId: '1', name: 'noop', requisiteStageRefIds: ['0'] },
    ]);
  });

  test('keep their doubles, lose their nulls, and leave the pipeline as it was', async () => {
    const text = '{"stages":[{"type":"noop","ratio":2.0,"gone":null,"sum":"${1 + 1}"}]}';
    const pipeline = parseJson(text) as Values;
    const { execution } = await launch(pipeline);
    expect(stringifyJson(execution.stages[0]!.context)).toBe('{"ratio":2.0,"sum":2}');
    expect(stringifyJson(pipeline)).toBe(text);
  });

  test.each([
    [{ stages: [{ name: 'A' }] }, 'stage "A" has no "type"'],
    [{ stages: [{ type: 'noop', refId: '1' }, { type: 'wait' }] }, 'stage "wait" has no "refId"'],
    [{ stages: [], startTimeExpiry: 'noon' }, 'Give milliseconds since 1970'],
    [{ type: 'templatedPipeline' }, 'Give its template too'],
  ])('%j is refused', (pipeline, message) => expect(launch(pipeline)).rejects.toThrow(message));

  test.each([
    [{ refId: '2', requisiteStageRefIds: ['1', '3'] }, 'the refId "3", which no stage has, so Orca ignores it'],
    [{ refId: '1' }, '"B" has the refId "1", as has "A"'],
    [{ refId: '2', requisiteStageRefIds: ['1', '2'] }, '"B" can never start'],
  ])('with the links %j get a warning', async (links, problem) => {
    const stages = [
      { type: 'noop', name: 'A', refId: '1' },
      { type: 'noop', name: 'B', ...links },
    ];
    expect((await launch({ stages })).warnings).toEqual([
      { kind: 'broken-ref-id', message: expect.stringContaining(problem) },
    ]);
  });
});

test('a disabled pipeline runs with a note, but not as a child', async () => {
  const pipeline = { name: 'Old', disabled: true };
  expect((await launch(pipeline)).notes).toEqual([expect.stringContaining('"Old" is disabled')]);
  await expect(launch(pipeline, { trigger: { parentPipelineStageId: 'S' } })).rejects.toThrow('"Old" is disabled');
});

describe('parameters', () => {
  const parameterConfig = [
    { name: 'region', default: 'eu', hasOptions: true, options: [{ value: 'eu' }, { value: 'us' }] },
    { name: 'version', required: true },
  ];
  const stages = [{ type: 'noop', to: '${parameters.region}', by: '${approver ?: "nobody"}' }];

  test('take their default only when the trigger lacks the key', async () => {
    const { execution } = await launch({ parameterConfig }, { trigger: { parameters: { version: '' } } });
    expect(execution.trigger).toMatchObject({ type: 'manual', parameters: { region: 'eu', version: '' } });
  });

  test('give warnings where Deck would refuse them', async () => {
    const { warnings } = await launch(
      { parameterConfig },
      { trigger: { parameters: { region: 'asia', verison: '1' } } },
    );
    expect(warnings?.map(({ message }) => message)).toEqual([
      'The value of the parameter "region" is not one of its options: eu, us.',
      'The required parameter "version" has no value and no default.',
      'The pipeline declares no parameter "verison". Did you mean "version"?',
    ]);
  });

  test('reach the stages at launch under v3, but not under v4', async () => {
    const v3 = await launch({ parameterConfig, stages });
    const v4 = await launch({ parameterConfig, stages, spelEvaluator: 'v4' });
    expect(v3.execution.stages[0]!.context).toEqual({ to: 'eu', by: '${approver ?: "nobody"}' });
    expect(v3.fixedAtLaunch?.get('E-1')).toMatchObject([{ path: ['to'], result: 'eu' }]);
    expect(v4.execution.stages[0]!.context.to).toBe('${parameters.region}');
  });
});

describe('a trigger', () => {
  const hook = (payloadConstraints: Values) => ({ type: 'webhook', source: 'push', payloadConstraints });
  const payload = { ref: 'refs/heads/main', count: 3, repo: { name: 'shop' }, tags: ['a', 'b'] };

  test.each([
    [hook({ ref: 'heads/main', count: '3' }), { payload }, undefined],
    [hook({ '$.repo.name': '^shop$', '$.tags[*]': 'b' }), { payload }, undefined],
    [hook({ ref: 'main' }), {}, undefined],
    [hook({ '$.repo.name': 'blog' }), { payload }, 'want $.repo.name to match "blog", and the payload has "shop"'],
    [hook({ action: '.*' }), { payload }, 'nothing there'],
    [hook({ ref: '*main' }), { payload }, 'want ref'],
    [{ ...hook({}), enabled: false }, {}, 'it is disabled'],
    [hook({}), { source: 'pull' }, 'its "source" is "push"'],
    [{ type: 'pubsub', payloadConstraints: { '$.repo.name': 'shop' } }, { payload }, 'nothing there'],
    [{ type: 'git', branch: 'release/.*', slug: 'Shop' }, { branch: 'release/1', slug: 'shop' }, undefined],
    [{ type: 'git', branch: 'release' }, { branch: 'release/1' }, 'its "branch"'],
    [{ type: 'docker' }, { tag: 'latest' }, 'ignores the tag "latest"'],
    [{ type: 'cdevents', payloadConstraints: { '$.repo.name': 'blog' } }, { payload }, 'the payload has "shop"'],
    [{ type: 'jenkins', payloadConstraints: { env: 'prod' } }, { properties: { env: 'prod' } }, undefined],
    [{ type: 'travis', payloadConstraints: { env: 'prod' } }, { properties: { env: 'qa' } }, 'property file has "qa"'],
    [{ type: 'git', events: ['push'] }, { action: 'pull_request' }, 'its "events" is "push"'],
    [{ type: 'nexus', nexusSearchName: 'releases' }, { nexusSearchName: 'snapshots' }, 'its "nexusSearchName"'],
    [{ type: 'pipeline', status: ['failed'] }, { parentExecution: { status: 'TERMINAL' } }, undefined],
    [{ type: 'pipeline', status: ['failed'] }, { parentExecution: { status: 'SUCCEEDED' } }, 'is "successful"'],
    [{ type: 'pipeline', pipeline: 'a' }, { parentExecution: { pipelineConfigId: 'b' } }, 'its "pipeline"'],
    [{ type: 'git', expectedArtifactIds: ['file'] }, { artifacts: [] }, '"expectedArtifactIds" (file)'],
  ])('%j is compared with the event %j', async (declared, event, problem) => {
    const { warnings } = await launch({ triggers: [declared] }, { trigger: { type: declared.type, ...event } });
    expect(warnings).toEqual(problem ? [{ kind: 'trigger-mismatch', message: expect.stringContaining(problem) }] : []);
  });

  test('is the declared one that accepts the event, with the parameters and artifacts of the payload', async () => {
    const pipeline = {
      parameterConfig: [{ name: 'env', default: 'qa' }],
      expectedArtifacts: [{ id: 'file', matchArtifact: { type: 'http/file' } }],
      triggers: [hook({ ref: 'tags' }), { ...hook({ ref: 'heads' }), expectedArtifactIds: ['file'] }],
    };
    const sent = { ...payload, parameters: { env: 'prod' }, artifacts: [{ type: 'http/file' }] };
    expect((await launch(pipeline, { trigger: { type: 'webhook', payload: sent } })).execution.trigger).toMatchObject({
      source: 'push',
      parameters: { env: 'prod' },
      resolvedExpectedArtifacts: [{ id: 'file' }],
    });
  });

  test('keeps as text a default that reads a stage, with a note', async () => {
    const { notes } = await launch({ parameterConfig: [{ name: 'tag', default: "${#stage('Build').context.tag}" }] });
    expect(notes).toEqual([expect.stringContaining('The parameter "tag" stayed as the text')]);
  });
});

describe('expected artifacts', () => {
  const matchArtifact = { type: 'docker/image', name: 'shop/.*' };
  const image = (name: string) => ({ type: 'docker/image', name, reference: `${name}:1` });
  const pipeline = (more: Values = {}) => ({
    expectedArtifacts: [{ id: 'image', matchArtifact, ...more }],
    triggers: [{ type: 'docker', enabled: true, expectedArtifactIds: ['image'] }],
  });
  const boundBy = async (given: Values, options: Partial<LaunchOptions>) =>
    ((await launch(given, options)).execution.trigger.resolvedExpectedArtifacts as Values[]).map(
      (each) => each.boundArtifact,
    );

  test('are bound to the artifact that matches whole', async () => {
    const artifacts = [image('old/shop/web'), image('shop/web')];
    expect(await boundBy(pipeline(), { trigger: { type: 'docker', artifacts } })).toMatchObject([image('shop/web')]);
  });

  test('stay unbound, with a note, when the trigger does not list them', async () => {
    const { execution, notes } = await launch(pipeline(), { trigger: { type: 'git', artifacts: [image('shop/web')] } });
    expect(execution.trigger.resolvedExpectedArtifacts).toEqual([]);
    expect(notes).toEqual([expect.stringContaining('"expectedArtifactIds"')]);
  });

  test('are bound by match alone in a child, which fails if it cannot bind one', async () => {
    const asChild = (...names: string[]) => ({
      trigger: { type: 'pipeline', parentPipelineStageId: 'S', parentExecution: {}, artifacts: names.map(image) },
    });
    expect(await boundBy(pipeline(), asChild('shop/web'))).toMatchObject([image('shop/web')]);
    expect((await launch(pipeline(), asChild('shop/a', 'shop/b'))).execution).toMatchObject({
      status: 'TERMINAL',
      cancellationReason: expect.stringContaining('matches several'),
    });
  });

  const named = (name: string) => pipeline({ matchArtifact: { type: 'docker/image', name } });
  const fired = {
    trigger: {
      type: 'docker',
      expectedArtifactIds: ['image'],
      parameters: { app: 'web' },
      artifacts: [image('shop/web')],
    },
  };

  test.each(['(?i)SHOP/web', '\\Qshop/\\E.*+', 'shop/\\p{Lower}+', "shop/${trigger.parameters['app']}"])(
    'match the Java pattern %s',
    async (name) => expect(await boundBy(named(name), fired)).toMatchObject([image('shop/web')]),
  );

  test.each([
    ['{app}', 'not a valid Java regular expression'],
    ["shop/${parameters['app']}", "Echo knows trigger.parameters['name']"],
  ])('refuse the launch over the pattern %s', (name, message) =>
    expect(launch(named(name), fired)).rejects.toThrow(message),
  );

  test('come from the trigger, then the prior execution, then the default', async () => {
    const given = pipeline({ usePriorArtifact: true, useDefaultArtifact: true, defaultArtifact: image('base') });
    const priorExecution = { stages: [{ outputs: { artifacts: [image('shop/old')] } }] } as never;
    expect(await boundBy(given, { ...fired, priorExecution })).toMatchObject([image('shop/web')]);
    expect(await boundBy(given, { priorExecution })).toMatchObject([image('shop/old')]);
    expect((await launch(given)).notes).toEqual([expect.stringContaining('"priorExecution"')]);
  });

  test("include a docker trigger's own image", async () => {
    const triggers = [{ type: 'docker', registry: 'shop', repository: 'web', expectedArtifactIds: ['image'] }];
    const options = { trigger: { type: 'docker', tag: '1' }, artifacts: 'assume' } as const;
    expect(await boundBy({ ...pipeline(), triggers }, options)).toMatchObject([image('shop/web')]);
  });

  test("include a helm trigger's own chart, whose version is not the declared range", async () => {
    const expectedArtifacts = [{ id: 'chart', matchArtifact: { type: 'helm/chart' } }];
    const triggers = [{ type: 'helm', artifactName: 'web', version: '^1', expectedArtifactIds: ['chart'] }];
    const bound = await boundBy({ expectedArtifacts, triggers }, { trigger: { type: 'helm', version: '1.4.0' } });
    expect(bound).toMatchObject([{ name: 'web', version: '1.4.0' }]);
  });

  test('fall back to their default', async () => {
    const given = pipeline({ useDefaultArtifact: true, defaultArtifact: image('base') });
    expect(await boundBy(given, {})).toMatchObject([image('base')]);
  });

  test('stop the launch only when the trigger that fired requires them', async () => {
    expect(await boundBy(pipeline(), {})).toEqual([]);
    await expect(launch(pipeline(), { trigger: { type: 'docker', artifacts: [image('other')] } })).rejects.toThrow(
      'No artifact matches the expected artifact "image" (type docker/image, name shop/.*): there are (type docker/image, name other',
    );
  });

  test('may not match two', async () => {
    const trigger = { type: 'docker', artifacts: [image('shop/a'), image('shop/b')] };
    await expect(launch(pipeline(), { trigger })).rejects.toThrow('matches several');
  });

  test('are assumed, with a note, only where the trigger has none', async () => {
    const assumed = await launch(pipeline(), { trigger: { type: 'docker' }, artifacts: 'assume' });
    expect(assumed.notes).toEqual([expect.stringContaining('one was assumed')]);
    const trigger = { type: 'docker', artifacts: [image('other')] };
    await expect(launch(pipeline(), { trigger, artifacts: 'assume' })).rejects.toThrow('No artifact matches');
  });
});
