import { runPipeline } from '@org/testkit';
import { describe, expect, test } from 'vitest';
import { chain } from '../stages/fixtures/chain.ts';

const variables = (values: object, more = {}) => ({
  type: 'evaluateVariables',
  variables: Object.entries(values).map(([key, value]) => ({ key, value })),
  ...more,
});
const under = (spelEvaluator: string, ...stages) => ({ ...chain(...stages), spelEvaluator });
const failuresIn = ({ events }) =>
  events.flatMap((event) => (event.type === 'expression' ? (event.failure?.text ?? []) : []));

test.each([
  ['v3', '${first + 1}', ['variable-order']],
  ['v3', "${first ?: 'none'}", ['variable-order']],
  ['v3', '${1 + 1}', []],
  ['v4', '${first + 1}', []],
])('under %s, a second variable %s gets the warnings %j', async (version, second, kinds) => {
  const { warnings } = await runPipeline(under(version, variables({ first: '${1 + 1}', second })));
  expect(warnings.map(({ kind }) => kind)).toEqual(kinds);
});

test.each(["${#judgment('Approve')}", "${#stage('Set').outputs.tag}", '${tag}'])(
  'the failure of %s says that its source was skipped',
  async (text) => {
    const stageEnabled = { type: 'expression', expression: 'false' };
    const skipped = [
      { type: 'manualJudgment', name: 'Approve', stageEnabled },
      variables({ tag: 'v1' }, { name: 'Set', stageEnabled }),
    ];
    expect(failuresIn(await runPipeline(chain(...skipped, { type: 'noop', text })))).toEqual([
      expect.stringMatching(/was skipped.*condition is false/),
    ]);
  },
);

test.each([
  ["${trigger['payload']['sha']}", 'set "trigger" in a scenario'],
  ["${#stage('Call').context.webhook.body.id}", 'Content-Type must be application/json'],
])('the failure of %s names its cause', async (text, cause) => {
  const call = { type: 'webhook', name: 'Call', url: 'https://example.com/jobs' };
  const http = { 'POST /jobs': { body: '{"id":7}', headers: { 'content-type': 'text/plain' } } };
  const run = await runPipeline(under('v4', call, { type: 'noop', text }), { http });
  expect(failuresIn(run)).toEqual([expect.stringContaining(cause)]);
});

test("a stage's own output, read through its context, is no inherited key", async () => {
  const reader = { type: 'noop', text: "${#stage('Set').context.tag}" };
  const run = await runPipeline(chain(variables({ tag: 'v1' }, { name: 'Set' }), reader));
  expect([run.execution.stages[1].context.text, run.warnings]).toEqual(['v1', []]);
});

describe('after a restart', () => {
  const build = { type: 'jenkins', name: 'Build', master: 'ci', job: 'shop' };
  const restart = (...tags: string[]) => ({
    stubs: { Build: tags.map((tag) => ({ outputs: { tag } })) },
    events: [{ at: '10m', action: 'restart', stage: 'Build' } as const],
  });

  test.each([
    ['v4', { type: 'noop', text: 'ship ${tag}' }, 'text of "noop" is still "ship old"'],
    [
      'v4',
      { type: 'noop', stageEnabled: { type: 'expression', expression: "${tag == 'old'}" } },
      'stageEnabled.expression',
    ],
    ['v3', variables({ shipped: '${tag}' }), '"spelEvaluator" to "v4"'],
  ])('under %s, a stale value in %j gets a warning', async (version, stage, text) => {
    const pipeline = under(version, build, stage);
    expect((await runPipeline(pipeline, restart('old', 'new'))).warnings).toMatchObject([
      { kind: 'stale-value', message: expect.stringContaining(text) },
    ]);
    expect((await runPipeline(pipeline, restart('old', 'old'))).warnings).toEqual([]);
  });

  test.each(['v3', 'v4'])('under %s, a precondition is evaluated again', async (version) => {
    const preconditions = [{ type: 'expression', context: { expression: "${tag == 'good'}" } }];
    const pipeline = under(version, build, { type: 'checkPreconditions', preconditions });
    expect(await runPipeline(pipeline, restart('bad', 'good'))).toMatchObject({ status: 'SUCCEEDED', warnings: [] });
    expect((await runPipeline(pipeline, restart('good', 'bad'))).status).toBe('TERMINAL');
  });

  test('a variable with braces breaks, and the failure blames the restart', async () => {
    const run = await runPipeline(chain(build, variables({ two: "${ {'x','y'}.size() }" })), restart('old'));
    expect(failuresIn(run)).toEqual([expect.stringContaining('At a restart Orca puts a dollar sign')]);
  });
});
