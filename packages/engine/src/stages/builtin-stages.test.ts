import { runPipeline } from '@org/testkit';
import { describe, expect, test } from 'vitest';
import { chain } from './fixtures/chain.ts';

describe('an execution window', () => {
  const restricted = (more = {}) => ({
    type: 'noop',
    restrictExecutionDuringTimeWindow: true,
    restrictedExecutionWindow: { whitelist: [{ startHour: 16, endHour: 18 }], ...more },
  });

  test('goes by the zone that is given', async () => {
    expect((await runPipeline(chain(restricted()), { timeZone: 'UTC' })).durationMs).toBe(3_600_000);
  });

  test('adds its jitter to the start of the stage, unless a manual trigger is spared', async () => {
    const options = { timeZone: 'UTC', startTime: '2026-01-05T16:30:00Z' };
    const jitter = { enabled: true, minDelay: 60, maxDelay: 120 };
    const { durationMs } = await runPipeline(chain(restricted({ jitter })), options);
    expect(durationMs).toBeGreaterThanOrEqual(60_000);
    expect(durationMs).toBeLessThanOrEqual(120_000);
    expect(
      (await runPipeline(chain(restricted({ jitter: { ...jitter, skipManual: true } })), options)).durationMs,
    ).toBe(0);
  });
});

test('a wait whose expression did not resolve says so', async () => {
  const run = await runPipeline(chain({ type: 'wait', waitTime: '${soak}' }));
  expect(run.error?.message).toBe(
    '"waitTime" must be a whole number, but is "${soak}". Its expression did not resolve.',
  );
});

test('a precondition that cannot be evaluated gives a warning, and one that is false does not', async () => {
  const check = (expression: string) =>
    runPipeline(
      chain({ type: 'checkPreconditions', preconditions: [{ type: 'expression', context: { expression } }] }),
    );
  expect((await check('${1 / 0}')).warnings.map(({ kind }) => kind)).toContain('condition-failed');
  expect(await check('${1 > 2}')).toMatchObject({ status: 'TERMINAL', warnings: [] });
});

test('a judgment lends its user downstream only when it propagates authentication', async () => {
  const userAfter = async (propagateAuthenticationContext: boolean) => {
    const pipeline = chain(
      { type: 'manualJudgment', propagateAuthenticationContext },
      { type: 'noop', by: '${#currentUser()}' },
    );
    const run = await runPipeline(pipeline, {
      trigger: { user: 'dev' },
      judgments: { manualJudgment: { user: 'boss' } },
    });
    return run.stage('noop').context.by;
  };
  expect([await userAfter(true), await userAfter(false)]).toEqual(['boss', 'dev']);
});

describe('a pipeline stage', () => {
  const parent = (more = {}) =>
    chain({ type: 'pipeline', pipeline: 'child', pipelineParameters: { tag: 'v2' }, ...more }, { type: 'noop' });
  const child = {
    ...chain(
      { type: 'wait', waitTime: 20 },
      {
        type: 'evaluateVariables',
        variables: [{ key: 'told', value: '${parameters.tag} ${parameters.env} ${trigger.parentExecution.name}' }],
      },
    ),
    name: 'Child',
    parameterConfig: [{ name: 'env', default: 'qa' }],
  };
  const children = { child };

  test('gives its child parameters, and takes its outputs at the next poll', async () => {
    const run = await runPipeline(parent(), { children });
    expect(run).toMatchObject({ status: 'SUCCEEDED', durationMs: 30_000, stubbed: [] });
    expect(run.stage('pipeline')).toMatchObject({
      context: { status: 'SUCCEEDED' },
      outputs: { told: 'v2 qa Release' },
    });
  });

  test('keeps the outputs back with skipDownstreamOutput, and need not wait', async () => {
    expect((await runPipeline(parent({ skipDownstreamOutput: true }), { children })).stage('pipeline').outputs).toEqual(
      {},
    );
    expect((await runPipeline(parent({ waitForCompletion: false }), { children })).stage('noop').endTime).toBe(
      1767625200000,
    );
  });

  test("fails with its child's error", async () => {
    const run = await runPipeline(parent(), { children, stubs: { wait: { error: 'No capacity' } } });
    expect(run.status).toBe('TERMINAL');
    expect(JSON.stringify(run.stage('pipeline').context.exception)).toContain('(Child: wait): No capacity');
  });

  test('cancels its child when it is cancelled', async () => {
    const run = await runPipeline(parent(), { children, events: [{ at: '5s', action: 'cancel' }] });
    const endings = run.events.flatMap((event) => (event.type === 'executionEnded' ? [event.status] : []));
    expect(endings).toEqual(['CANCELED', 'CANCELED']);
  });

  test('starts a new child after a restart', async () => {
    const run = await runPipeline(parent(), { children, events: [{ at: '1m', action: 'restart', stage: 'pipeline' }] });
    expect(run).toMatchObject({ status: 'SUCCEEDED', durationMs: 90_000 });
  });

  test('refuses a pipeline that starts itself', async () => {
    const run = await runPipeline(parent(), { children: { child: parent() } });
    expect(JSON.stringify(run.stage('pipeline').context.exception)).toContain('Does \\"child\\" start itself?');
  });
});

test("with skipDownstreamOutput, a child's artifacts are still bound, and then dropped", async () => {
  const variables = [{ key: 'artifacts', value: [{ type: 'docker/image', name: 'web' }] }];
  const expectedArtifacts = [{ id: 'image', matchArtifact: { type: 'docker/image' } }];
  const parent = chain({ type: 'pipeline', pipeline: 'build', skipDownstreamOutput: true, expectedArtifacts });
  const run = await runPipeline(parent, { children: { build: chain({ type: 'evaluateVariables', variables }) } });
  expect([run.status, run.stage('pipeline').outputs]).toEqual(['SUCCEEDED', {}]);
});
