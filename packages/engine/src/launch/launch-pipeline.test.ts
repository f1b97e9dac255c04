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

describe('expected artifacts', () => {
  const matchArtifact = { type: 'docker/image', name: 'shop/.*' };
  const image = (name: string) => ({ type: 'docker/image', name, reference: `${name}:1` });
  const pipeline = (more: Values = {}) => ({
    expectedArtifacts: [{ id: 'image', matchArtifact, ...more }],
    triggers: [{ type: 'docker', expectedArtifactIds: ['image'] }],
  });
  const boundBy = async (given: Values, options: Partial<LaunchOptions>) =>
    ((await launch(given, options)).execution.trigger.resolvedExpectedArtifacts as Values[]).map(
      (each) => each.boundArtifact,
    );

  test('are bound to the artifact that matches whole', async () => {
    const artifacts = [image('old/shop/web'), image('shop/web')];
    expect(await boundBy(pipeline(), { trigger: { artifacts } })).toMatchObject([image('shop/web')]);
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
    const trigger = { artifacts: [image('shop/a'), image('shop/b')] };
    await expect(launch(pipeline(), { trigger })).rejects.toThrow('matches several');
  });

  test('are assumed, with a note, only where the trigger has none', async () => {
    const assumed = await launch(pipeline(), { trigger: { type: 'docker' }, artifacts: 'assume' });
    expect(assumed.notes).toEqual([expect.stringContaining('one was assumed')]);
    const trigger = { type: 'docker', artifacts: [image('other')] };
    await expect(launch(pipeline(), { trigger, artifacts: 'assume' })).rejects.toThrow('No artifact matches');
  });
});
