import { cleanUpOnCancel, sleep, startThenPoll, TaskResult, z } from '@org/stage-kit';
import { describe, expect, it, vi } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { BACKENDS, HAS_REDIS } from '../fixtures/backends.ts';
import { PATIENTLY } from '../fixtures/client.ts';
import { embedHost, stageOf, stepHost } from '../fixtures/embedded-host.ts';
import { startRedis } from '../fixtures/redis-server.ts';

const waiting = (stage = {}, task = {}) => stageOf(() => TaskResult.running(), stage, { backoff: '1h', ...task });
const fail = () => Promise.reject(new Error('The service said no.'));

/** Starts a run, cancels it at time 0, and returns its status at `time`. */
async function cancelled(stage, time = 0) {
  const host = await stepHost([stage]);
  await host.start('one', 'k');
  await host.host.advanceTo(0);
  await host.cancel('k');
  await host.host.advanceTo(time);
  return { ...(await host.status('k')), problems: host.problems() };
}

describe('a cancel', () => {
  it('wakes its run at once, without waiting for a sweep', async () => {
    expect(await cancelled(waiting())).toMatchObject({ status: 'CANCELED', problems: [] });
  });

  it('waits for a slow start, so that its job is stopped', async () => {
    const cancel = vi.fn();
    const start = () => sleep('40s').then(() => ({ id: 7 }));
    const stage = startThenPoll({
      type: 'one',
      job: z.object({ id: z.number() }),
      start,
      poll: TaskResult.running,
      cancel,
    });
    expect(await cancelled(stage, 40_000)).toMatchObject({ status: 'CANCELED', problems: [] });
    expect(cancel).toHaveBeenCalledExactlyOnceWith(expect.objectContaining({ job: { id: 7 } }));
  });

  it.each([
    ['a cancel hook that throws', waiting({ cancel: fail }), /cancel hook.*said no/],
    ['an onCancel hook that throws', waiting({}, { onCancel: fail }), /onCancel.*said no/],
    ['a clean-up that throws', stageOf(() => cleanUpOnCancel(() => sleep('1h'), fail)), /clean-up failed.*said no/],
    ['a call that ignores it for 5 seconds', stageOf(({ clock }) => clock.sleep('1h')), /"work".*ignored the cancel/],
  ])('reports %s in the response and the log', async (_, stage, text) => {
    const { status, progress, warnings, problems } = await cancelled(stage, 5000);
    expect(status).not.toBe('RUNNING');
    expect([progress, ...warnings]).toEqual([expect.stringMatching(text), expect.stringMatching(text)]);
    expect(problems).toContainEqual(expect.objectContaining({ runId: 'k', message: expect.stringMatching(text) }));
  });

  it.each([
    ['has lost its stage type', waiting({ type: 'other' }), 'CANCELED', 'clean-up could not run'],
    ['has lost its task', waiting({}, { name: 'other' }), 'TERMINAL', 'clean-up could not run'],
    ['was handed over in its first call', waiting(), 'CANCELED', 'interrupted and then cancelled'],
  ])('of a run that %s says that work may be left', async (_, next, status, text) => {
    const data = createProject().folder;
    const first = await stepHost([stageOf(() => sleep('1h'))], { data });
    await first.start('one', 'k');
    await first.host.advanceTo(0);
    await first.host.drain();
    await first.cancel('k');
    await first.host.close();
    const second = await stepHost([next], { data });
    await second.host.advanceTo(0);
    expect(await second.status('k')).toMatchObject({ status, warnings: [expect.stringContaining(text)] });
  });

  it.runIf(HAS_REDIS)('that arrives while Redis is down is stored once it is back', async () => {
    const redis = await startRedis();
    const accepting = await embedHost([waiting()], { redis: redis.url, lease: 1000 });
    await accepting.host.drain();
    await accepting.start('one', 'k');
    await redis.kill();
    expect((await accepting.cancel('k')).code).toBe(503);
    await redis.start();
    const other = await embedHost([waiting()], { redis: redis.url, lease: 1000 });
    expect(await other.ended('k')).toMatchObject({ status: 'CANCELED' });
  });

  it.runIf(HAS_REDIS)('that is still not stored at shutdown is logged as lost', async () => {
    const redis = await startRedis();
    const host = await embedHost([waiting()], { redis: redis.url });
    await redis.kill();
    await host.cancel('k');
    await host.host.close();
    expect(host.problems()).toContainEqual({ level: 'error', runId: 'k', message: expect.stringContaining('is lost') });
  });
});

it('does not clean up after a call that a shutdown hands over', async () => {
  const [data, cleanUp] = [createProject().folder, vi.fn()];
  const stage = stageOf(() => cleanUpOnCancel(() => sleep('1m'), cleanUp).then(() => TaskResult.succeeded()));
  const first = await stepHost([stage], { data });
  await first.start('one', 'k');
  await first.host.advanceTo(0);
  await first.host.close();
  const second = await stepHost([stage], { data });
  await second.host.advanceTo(60_000);
  expect(await second.status('k')).toEqual({ status: 'SUCCEEDED', progress: 'Ended as SUCCEEDED', outputs: {} });
  expect(cleanUp).not.toHaveBeenCalled();
});

it.each(BACKENDS)('cancels a run on $name that nobody polls, and no other', async ({ place }) => {
  const cancel = vi.fn();
  const host = await embedHost([waiting({ cancel })], { ...(await place()), cancelUnpolledAfter: '2s' });
  for (const key of ['polled', 'forgotten']) await host.start('one', key);
  await expect.poll(() => host.status('polled').then(() => cancel), PATIENTLY).toHaveBeenCalled();
  expect([(await host.status('polled')).status, (await host.ended('forgotten')).status]).toEqual([
    'RUNNING',
    'CANCELED',
  ]);
});
