import { defineStage, RetryableError, TaskResult } from '@org/core';
import { runPipeline, runStage, startStage } from '@org/testkit';
import { describe, expect, it } from 'vitest';
import { chain, echo, stageWith } from '../fixtures/stages.ts';

const running = () => TaskResult.running();
const times = (run) => run.calls.map(({ startedAt, hook }) => `${(startedAt - run.startTime) / 1000}s ${hook}`);

describe('a retryable task', () => {
  it('is called after each backoff until its timeout', async () => {
    const run = await runStage(stageWith({ backoff: '4s', timeout: '10s', execute: running }));
    expect(times(run)).toEqual(['0s execute', '4s execute', '8s execute']);
    expect(run.error.message).toMatch(/Task "work" .* timed out after 12s \(its timeout is 10s\)/);
  });

  it('does not count a pause towards its timeout', async () => {
    const events = [
      { at: '90s', action: 'pause' },
      { at: '1h90s', action: 'resume' },
    ];
    const run = await runStage(stageWith({ backoff: '1m', timeout: '5m', execute: running }), { events });
    expect(run.error.message).toMatch(/timed out after 1h5m30s/);
  });

  it('may work out its backoff and timeout from the call', async () => {
    const task = {
      backoff: ({ attempt }) => attempt * 1000,
      timeout: ({ context }) => context.limit,
      execute: running,
    };
    const run = await runStage(stageWith(task), { context: { limit: '7s' } });
    expect(times(run)).toEqual(['0s execute', '1s execute', '3s execute', '6s execute']);
  });

  it('is called again after a retryable error, and not after any other', async () => {
    const execute = ({ attempt }) => Promise.reject(attempt < 3 ? new RetryableError('busy') : new Error('broken'));
    const run = await runStage(stageWith({ execute }));
    expect([run.calls.length, run.status, run.error.message]).toEqual([3, 'TERMINAL', 'broken']);
  });

  it('chooses how it fails in onTimeout', async () => {
    const onTimeout = () => TaskResult.failedContinue({ outputs: { late: true } });
    const run = await runStage(stageWith({ timeout: '2s', execute: running, onTimeout }));
    expect([run.status, run.outputs]).toEqual(['FAILED_CONTINUE', { late: true }]);
  });
});

describe('a precondition', () => {
  const preconditions = [
    { description: 'the branch is main', check: ({ context }) => context.branch === 'main' || 'it is not' },
  ];

  it('fails the stage before the task is called', async () => {
    const run = await runStage(stageWith({ preconditions }), { context: { branch: 'fix' } });
    expect(times(run)).toEqual(['0s precondition']);
    expect(run.error.message).toBe('The precondition "the branch is main" does not hold: it is not');
  });

  it('is checked once, however often the task polls', async () => {
    const execute = ({ attempt }) => (attempt < 2 ? running() : TaskResult.succeeded());
    const run = await runStage(stageWith({ preconditions, execute }), { context: { branch: 'main' } });
    expect(times(run)).toEqual(['0s precondition', '0s execute', '1s execute']);
  });
});

describe('a cancellable stage', () => {
  const cancel = () => ({ context: { stopped: true } });

  it('has onCancel and then cancel called as soon as the pipeline is cancelled', async () => {
    const stage = stageWith(
      { backoff: '1m', execute: running, onCancel: () => ({ outputs: { told: true } }) },
      { cancel },
    );
    const run = await runStage(stage, { events: [{ at: '5s', action: 'cancel' }] });
    expect(times(run)).toEqual(['0s execute', '5s onCancel', '5s cancel']);
    expect([run.status, run.context.stopped, run.outputs]).toEqual(['CANCELED', true, { told: true }]);
  });

  it('has the signal of a call in flight aborted', async () => {
    const execute = ({ clock, signal }) => clock.sleep('1h', signal).then(() => TaskResult.succeeded());
    const run = await runStage(stageWith({ execute }), { events: [{ at: '5s', action: 'cancel' }] });
    expect([run.status, run.durationMs, run.calls[0].interrupted]).toEqual(['CANCELED', 5000, true]);
  });

  it('does not have its clean-up aborted by a second cancel', async () => {
    const slowCancel = ({ clock, signal }) => clock.sleep('1m', signal).then(cancel);
    const events = ['5s', '10s'].map((at) => ({ at, action: 'cancel' }));
    const run = await runStage(stageWith({ backoff: '1m', execute: running }, { cancel: slowCancel }), { events });
    expect([times(run), run.context.stopped]).toEqual([['0s execute', '5s cancel'], true]);
  });

  it('is cancelled after a failure too, unless the pipeline ignores the failure', async () => {
    const stage = stageWith({ execute: () => TaskResult.terminal() }, { cancel });
    expect((await runStage(stage)).context.stopped).toBe(true);
    expect((await runStage(stage, { context: { continuePipeline: true } })).context.stopped).toBeUndefined();
  });
});

describe('a restartable stage', () => {
  const execute = ({ context }) => TaskResult.terminal({ context: { tries: (context.tries ?? 0) + 1 } });
  const events = [{ at: '1m', action: 'restart' }];

  it('keeps its context across a restart, but for what prepareForRestart clears', async () => {
    const prepareForRestart = () => ({ context: { tries: undefined } });
    expect((await runStage(stageWith({ execute }), { events })).context.tries).toBe(2);
    expect((await runStage(stageWith({ execute }, { prepareForRestart }), { events })).context.tries).toBe(1);
  });

  it('has one idempotency key across attempts, and another after a restart', async () => {
    const keys = [];
    const poll = ({ attempt, idempotencyKey }) => (
      keys.push(idempotencyKey),
      attempt < 2 ? running() : TaskResult.terminal()
    );
    await runStage(stageWith({ execute: poll }), { events });
    expect(keys).toEqual([keys[0], keys[0], keys[2], keys[2]]);
    expect(keys[2]).not.toBe(keys[0]);
  });
});

describe('an authenticated stage', () => {
  it('lends its user to the tasks and expressions downstream', async () => {
    const approval = stageWith({}, { authenticatedUser: ({ context }) => ({ user: context.approver }) });
    const whoami = stageWith(
      { execute: ({ user }) => TaskResult.succeeded({ outputs: { user: user.user } }) },
      { type: 'whoami' },
    );
    const pipeline = chain({ type: 'custom', approver: 'ada' }, { type: 'whoami', as: '${#currentUser()}' });
    const run = await runPipeline(pipeline, { plugins: [approval, whoami] });
    expect(run.stage('B')).toMatchObject({ outputs: { user: 'ada' }, context: { as: 'ada' } });
  });
});

describe('a stage that can be skipped by hand', () => {
  it('ends as SKIPPED, where another refuses', async () => {
    const skippable = await startStage(stageWith({ execute: running }, { canManuallySkip: true }));
    const other = await startStage(stageWith({ execute: running }));
    await Promise.all([skippable.step(), other.step()]);
    expect(await skippable.skip()).toEqual({});
    expect((await skippable.finish()).status).toBe('SKIPPED');
    expect((await other.skip()).refused).toMatch(/does not have canManuallySkip/);
  });
});

describe('synthetic stages and loops', () => {
  it('run before, after and on failure', async () => {
    const around = {
      before: [{ type: 'echo', name: 'first' }],
      after: [{ type: 'echo', name: 'last' }],
      onFailure: [{ type: 'echo', name: 'undo' }],
    };
    const stage = stageWith({ execute: ({ context }) => ({ status: context.status }) }, around);
    const order = async (status) =>
      (await runPipeline(chain({ type: 'custom', status }), { plugins: [stage, echo] })).calls.map(
        (call) => call.stage,
      );
    expect(await order('SUCCEEDED')).toEqual(['first', 'A', 'last']);
    expect(await order('TERMINAL')).toEqual(['first', 'A', 'undo']);
  });

  it('give each round of a loop its own idempotency key', async () => {
    const keys = new Set();
    const execute = ({ idempotencyKey }) =>
      keys.add(idempotencyKey).size < 3 ? TaskResult.redirect() : TaskResult.succeeded();
    const run = await runStage(defineStage({ type: 'rounds', tasks: [{ loop: [{ name: 'round', execute }] }] }));
    expect([run.status, run.calls.length]).toEqual(['SUCCEEDED', 3]);
  });
});

describe('interceptors', () => {
  it('wrap a call, the first outermost, and may replace its answer', async () => {
    const order = [];
    const outer = async (call, next) => (
      order.push(`outer ${call.task}`),
      { ...(await next()), outputs: { seen: true } }
    );
    const inner = () => (order.push('inner'), TaskResult.skipped());
    const run = await runStage(stageWith({ execute: () => TaskResult.terminal() }), { interceptors: [outer, inner] });
    expect([order, run.status, run.outputs]).toEqual([['outer work', 'inner'], 'SUCCEEDED', { seen: true }]);
  });
});

it('plans a stage again when planning throws a retryable error', async () => {
  let failures = 2;
  const tasks = () => {
    if (failures-- > 0) throw new RetryableError('The registry is away.');
    return [{ name: 'work', execute: () => TaskResult.succeeded() }];
  };
  const run = await runStage(defineStage({ type: 'planned', tasks }));
  expect([run.status, times(run)]).toEqual(['SUCCEEDED', ['30s execute']]);
});
