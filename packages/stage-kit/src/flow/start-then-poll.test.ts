import { runStage } from '@org/testkit';
import { describe, expect, it, vi } from 'vitest';
import { RetryableError, sleep, startThenPoll, TaskResult, z } from '../index.ts';

function backup(overrides = {}) {
  let started = 0;
  const cancel = vi.fn(overrides.cancel);
  const stage = startThenPoll({
    type: 'backup',
    job: z.object({ id: z.number(), stopped: z.boolean().optional() }),
    start: () => ({ id: ++started }),
    poll: () => TaskResult.running(),
    ...overrides,
    cancel,
  });
  return { stage, stopped: () => cancel.mock.calls.map(([{ job }]) => job.id) };
}

const fail = (error) => () => Promise.reject(error);
const cancelAt = (at) => ({ events: [{ at, action: 'cancel' }] });

describe('startThenPoll', () => {
  it('starts once, then polls the job every ten seconds', async () => {
    const poll = ({ job, attempt }) => (attempt < 4 ? TaskResult.running() : TaskResult.succeeded({ outputs: job }));
    const { stage, stopped } = backup({ poll });
    expect(await runStage(stage)).toMatchObject({ status: 'SUCCEEDED', durationMs: 30_000, outputs: { id: 1 } });
    expect(stopped()).toEqual([]);
  });

  it("polls for an hour, or for the pipeline's stageTimeoutMs", async () => {
    expect((await runStage(backup().stage)).durationMs).toBe(3_600_000);
    expect((await runStage(backup().stage, { context: { stageTimeoutMs: 7_200_000 } })).durationMs).toBe(7_200_000);
  });

  it('keeps the job under the name that it is given', async () => {
    const { stage } = backup({ jobName: 'dump', poll: ({ dump }) => TaskResult.succeeded({ outputs: dump }) });
    expect(await runStage(stage)).toMatchObject({ context: { dump: { id: 1 } }, outputs: { id: 1 } });
  });

  describe.each([
    ['halts the pipeline', {}],
    ['halts its branch', { failPipeline: false }],
    ['is ignored', { failPipeline: false, continuePipeline: true }],
  ])('when a failure %s', (_option, context) => {
    it.each([
      ['a timeout', () => TaskResult.running()],
      ['an error', fail(new Error('Broken'))],
      ['a terminal result', () => TaskResult.terminal()],
      ['passing errors until the timeout', fail(new RetryableError('Busy'))],
    ])('stops the job once after %s', async (_cause, poll) => {
      const { stage, stopped } = backup({ poll });
      await runStage(stage, { context });
      expect(stopped()).toEqual([1]);
    });
  });

  it('stops the job after a timeout that counts as a success', async () => {
    const { stage, stopped } = backup();
    expect((await runStage(stage, { context: { markSuccessfulOnTimeout: true } })).status).toBe('SUCCEEDED');
    expect(stopped()).toEqual([1]);
  });

  it('lets a start in progress finish, so that its job can be stopped', async () => {
    const { stage, stopped } = backup({ start: () => sleep('20s').then(() => ({ id: 7 })) });
    expect((await runStage(stage, cancelAt('5s'))).status).toBe('CANCELED');
    expect(stopped()).toEqual([7]);
  });

  it('stops nothing before there is a job', async () => {
    const { stage, stopped } = backup({ start: fail(new RetryableError('Busy')) });
    expect((await runStage(stage, cancelAt('7s'))).status).toBe('CANCELED');
    expect(stopped()).toEqual([]);
  });

  it('tries a failed stop again, and stores the job that it answers', async () => {
    const cancel = vi.fn().mockRejectedValueOnce(new Error('Busy')).mockResolvedValue({ id: 1, stopped: true });
    const run = await runStage(backup({ cancel }).stage, cancelAt('1m'));
    expect(run.context.job).toEqual({ id: 1, stopped: true });
  });

  it('keeps the job when the stop answers something else', async () => {
    const run = await runStage(backup({ cancel: () => ({ ok: true }) }).stage, cancelAt('1m'));
    expect(run.context.job).toEqual({ id: 1 });
  });

  it('keeps the first error when an ignored failure cannot stop its job', async () => {
    const { stage } = backup({ poll: fail(new Error('Broken')), cancel: fail(new Error('Busy')) });
    const run = await runStage(stage, { context: { continuePipeline: true } });
    expect(run.error.message).toContain('Broken');
    expect(run.logs.at(-1).message).toBe('The remote work could not be stopped: Busy');
  });

  it('forgets the job on restart', async () => {
    const start = vi.fn().mockResolvedValueOnce({ id: 1 }).mockRejectedValue(new Error('Broken'));
    const { stage, stopped } = backup({ start, poll: () => TaskResult.succeeded() });
    expect((await runStage(stage, { events: [{ at: '1m', action: 'restart' }] })).status).toBe('TERMINAL');
    expect(stopped()).toEqual([]);
  });

  it('says what a definition or a start lacks', async () => {
    expect(() => backup({ job: undefined })).toThrow('needs "job"');
    expect(() => backup({ poll: {} })).toThrow('needs "poll"');
    expect(() => backup({ jobName: 'input' })).toThrow('Choose another jobName');
    expect((await runStage(backup({ start: () => undefined }).stage)).error.message).toContain('Return the job');
  });
});
