import { defineStage, TaskResult, z } from '@org/stage-kit';
import { expect, test } from 'vitest';
import { runPipeline, startPipeline } from '../../index.ts';

const work = defineStage({
  type: 'work',
  input: z.object({
    fail: z.boolean().default(false),
    polls: z.number().default(0),
    read: z.string().optional(),
    image: z.string().optional(),
  }),
  tasks: [
    {
      name: 'work',
      backoff: '1s',
      timeout: '1h',
      execute({ input, attempt, execution }) {
        if (input.read === 'stages') void execution.stages;
        if (input.read === 'artifacts') void execution.trigger.artifacts;
        if (attempt <= input.polls) return TaskResult.running();
        return input.fail
          ? TaskResult.terminal({ message: 'No quota.' })
          : TaskResult.succeeded({ outputs: { tag: 'v7' } });
      },
    },
  ],
});
const slow = defineStage({
  type: 'slow',
  tasks: [{ name: 'go', timeout: '2h', execute: () => TaskResult.succeeded() }],
});
const adding = (type: string) =>
  defineStage({ type: `adds ${type}`, before: () => [{ type, context: { variables: [] } }] });
const plugins = [work, slow, adding('evaluateVariables'), adding('bake')];

const hosted = (parameterValues = {}, more = {}) => ({
  type: 'work',
  alias: 'preconfiguredWebhook',
  parameterValues,
  ...more,
});
const pipeline = (...stages) => ({ application: 'shop', name: 'Release', spelEvaluator: 'v4', stages });
const limitsIn = ({ warnings }) =>
  warnings.filter(({ kind }) => kind === 'hosted-differs').map(({ message }) => message);

test('a stage with the alias runs as a webhook, with parameterValues as its input', async () => {
  const run = await runPipeline(pipeline(hosted({ fail: 'true' })), { plugins });
  expect(run).toMatchObject({
    status: 'TERMINAL',
    warnings: [],
    error: { message: expect.stringContaining('No quota.') },
  });
  expect(run.stage('work').tasks.map(({ name }) => name)).toEqual(['createWebhook', 'monitorWebhook']);
});

test('so it does in a child pipeline, and again after a restart', async () => {
  const run = await startPipeline(pipeline({ type: 'pipeline', pipeline: 'child' }), {
    plugins,
    children: { child: pipeline(hosted()) },
  });
  await run.finish();
  await run.restart('pipeline');
  const { status, calls } = await run.finish();
  expect([status, calls.filter(({ task }) => task === 'work').length]).toEqual(['SUCCEEDED', 2]);
});

test("a later stage can read its outputs from the webhook's reply", async () => {
  const text = "${#stage('work').context.webhook.monitor.body.outputs.tag}";
  const run = await runPipeline(pipeline(hosted(), { type: 'noop', text }), { plugins });
  expect([run.stage('noop').context.text, run.warnings]).toEqual(['v7', []]);
});

const setsImage = { type: 'evaluateVariables', variables: [{ key: 'image', value: 'web' }] };

test.each([
  ['an inherited output', [hosted(), { type: 'noop', text: "${tag ?: 'latest'}" }], '"tag" does not come from it'],
  ['an output by stage', [hosted(), { type: 'noop', text: "${#stage('work').outputs.tag}" }], 'body.outputs.tag'],
  ['inherited input', [setsImage, hosted()], 'a webhook inherits nothing'],
  ['input outside parameterValues', [hosted({}, { fail: true })], '"fail" does not reach the stage'],
  ['produced artifacts', [hosted({}, { expectedArtifacts: [{ id: 'a', matchArtifact: {} }] })], 'reads no artifacts'],
  ['other stages', [hosted({ read: 'stages' })], 'read execution.stages'],
  ["the trigger's artifacts", [hosted({ read: 'artifacts' })], 'read execution.trigger.artifacts'],
  ['more than an hour', [hosted({}, { type: 'slow' })], '"stageTimeoutMs": 7500000'],
  ["a synthetic stage of Orca's", [hosted({}, { type: 'adds evaluateVariables' })], 'evaluates no expression'],
  ['a cloud stage', [hosted({}, { type: 'adds bake' })], '"bake" stage'],
  ['parameterValues with no alias', [hosted({}, { alias: undefined })], 'no "alias"'],
])('a pipeline that needs %s gets a warning', async (_what, stages, text) => {
  expect(limitsIn(await runPipeline(pipeline(...stages), { plugins }))).toEqual([expect.stringContaining(text)]);
});

test.each(['patch', 'pause'] as const)(
  'a %s of a hosted stage gets a warning that names the plugin route',
  async (action) => {
    const events = [{ at: '1s', action, ...(action === 'patch' && { stage: 'work', context: { approved: true } }) }];
    const run = await runPipeline(pipeline(hosted({ polls: '3' })), { plugins, events });
    expect(limitsIn(run)).toEqual([expect.stringContaining('--target plugin')]);
  },
);

test('on the plugin route, the same stages get no such warning', async () => {
  const stages = [
    { type: 'work', read: 'stages' },
    { type: 'slow', text: '${tag}' },
    { type: 'adds evaluateVariables' },
  ];
  expect(await runPipeline(pipeline(...stages), { plugins })).toMatchObject({ status: 'SUCCEEDED', warnings: [] });
});
