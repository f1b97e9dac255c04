import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineStage, TaskResult } from '@org/stage-kit';
import { systemClock } from '@org/stage-kit/runtime';
import { describe, expect, it, vi } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { BACKENDS, HAS_REDIS } from '../fixtures/backends.ts';
import { PATIENTLY } from '../fixtures/client.ts';
import { embedHost, stageOf } from '../fixtures/embedded-host.ts';
import { startRedis } from '../fixtures/redis-server.ts';
import { openStore } from '../host.ts';

const never = () => new Promise(() => {});
const fine = stageOf(() => TaskResult.succeeded(), { type: 'fine' });

describe.each(BACKENDS)('a worker on $name', ({ place }) => {
  it('goes on with others while a hundred runs hang', async () => {
    const host = await embedHost([stageOf(never), fine], await place());
    await Promise.all(Array.from({ length: 100 }, (_, n) => host.start('one', `hung-${n}`)));
    await host.start('fine', 'k');
    expect(await host.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
  });

  it('lets a call finish while it drains, and keeps the result for the next host', async () => {
    const where = await place();
    const execute = vi.fn(() => sleep(300, TaskResult.succeeded({ outputs: { n: 1 } })));
    const first = await embedHost([stageOf(execute), fine], { ...where, shutdownGrace: '30s' });
    await first.start('one', 'k');
    await expect.poll(() => execute, PATIENTLY).toHaveBeenCalled();
    await first.host.drain();
    expect((await first.send('GET', '/readyz')).code).toBe(503);
    expect((await first.start('fine', 'late')).code).toBe(202);
    await first.host.close();
    const second = await embedHost([stageOf(execute), fine], where);
    expect(await second.ended('k')).toMatchObject({ outputs: { n: 1 } });
    expect(await second.ended('late')).toMatchObject({ status: 'SUCCEEDED' });
    expect(execute).toHaveBeenCalledOnce();
  });

  it('aborts a call that outlasts the grace, and the next host repeats it with the same key', async () => {
    const where = await place();
    const [hang, cancel] = [vi.fn(never), vi.fn()];
    const first = await embedHost([stageOf(hang, { cancel })], where);
    await first.start('one', 'k');
    await expect.poll(() => hang, PATIENTLY).toHaveBeenCalled();
    await first.host.close();
    const [{ signal, idempotencyKey }] = hang.mock.lastCall;
    expect(signal.aborted).toBe(true);
    const repeat = stageOf((call) => TaskResult.succeeded({ outputs: { key: call.idempotencyKey, n: call.attempt } }));
    const second = await embedHost([repeat], where);
    expect((await second.ended('k')).outputs).toEqual({ key: idempotencyKey, n: 1 });
    expect(cancel).not.toHaveBeenCalled();
  });
});

describe('a call', () => {
  it('that never settles fails at the call timeout, by name', async () => {
    const host = await embedHost([stageOf(never)], { callTimeout: 50 });
    await host.start('one', 'k');
    expect(await host.ended('k')).toMatchObject({ status: 'TERMINAL', error: expect.stringMatching(/"work".*50ms/) });
  });

  it('that spins for ever is stopped, and the host goes on', async () => {
    const spin = stageOf(() => {
      for (;;);
    });
    const host = await embedHost([spin, fine], { lease: 1000 });
    await host.start('one', 'k');
    expect(await host.ended('k')).toMatchObject({ status: 'TERMINAL', error: expect.stringContaining('blocked') });
    await host.start('fine', 'next');
    expect(await host.ended('next')).toMatchObject({ status: 'SUCCEEDED' });
  });

  it.each(['context', 'outputs'])('that takes the %s over the limit fails, and the cancel hook runs', async (part) => {
    const cancel = vi.fn();
    const grow = ({ attempt }) => TaskResult.running({ [part]: { [`key${attempt}`]: 'é'.repeat(200) } });
    const host = await embedHost([stageOf(grow, { cancel })], { maxContextBytes: 1000 });
    await host.start('one', 'k');
    expect((await host.ended('k')).error).toMatch(/"work".*over the limit of 1000.*--max-context-bytes/);
    expect(cancel).toHaveBeenCalledOnce();
  });

  it('waits for a slot, which calls that hang leave to other stage types and to cancels', async () => {
    const hang = vi.fn(never);
    const host = await embedHost([stageOf(hang), fine], { concurrency: 4 });
    for (const key of 'abcdef') await host.start('one', key);
    await expect.poll(() => hang, PATIENTLY).toHaveBeenCalledTimes(3);
    await host.start('fine', 'k');
    await host.cancel('f');
    expect([(await host.ended('k')).status, (await host.ended('f')).status]).toEqual(['SUCCEEDED', 'CANCELED']);
    expect(hang).toHaveBeenCalledTimes(3);
  });
});

describe('a run whose process keeps dying', () => {
  /** Leaves runs as that many crashes in the middle of a call would. */
  async function crashedRuns(crashes, stage, keys, lease = '5s') {
    const data = createProject().folder;
    const first = await embedHost([stage], { data });
    await first.host.drain();
    for (const key of keys) await first.start('one', key);
    await first.host.close();
    for (let crash = 0; crash < crashes; crash++) {
      const store = await openStore({ data }, { clock: systemClock, leaseMs: 1000, retentionMs: 1000, log: console });
      await Promise.all(keys.map((key) => store.claim(key, 99)));
      await store.close();
    }
    return embedHost([stage], { data, lease });
  }

  it('is run alone, with a warning, and succeeds if it was not the cause', async () => {
    const running = [];
    let count = 0;
    const stage = stageOf(async () => {
      running.push(++count);
      await sleep(30);
      count--;
      return TaskResult.succeeded();
    });
    const host = await crashedRuns(5, stage, [...'abc']);
    for (const key of 'abc') expect(await host.ended(key)).toMatchObject({ status: 'SUCCEEDED' });
    expect(running).toEqual([1, 1, 1]);
    expect(host.problems().map(({ runId }) => runId)).toEqual([...'abc']);
  });

  it('is not tried by a process that has only just started, so that kills from outside do not count', async () => {
    const execute = vi.fn(() => TaskResult.succeeded());
    const host = await crashedRuns(5, stageOf(execute), ['k'], '1h');
    await host.start('one', 'new');
    await host.ended('new');
    expect(execute).toHaveBeenCalledOnce();
    expect(await host.status('k')).toMatchObject({ status: 'RUNNING' });
  });

  it.each([
    [8, /Task "work".*crashed the host 8 times/, 1],
    [9, /crashed the host 9 times.*No clean-up/s, 0],
  ])('fails without another call after %i crashes', async (crashes, error, cleanUps) => {
    const [execute, cancel] = [vi.fn(), vi.fn()];
    const host = await crashedRuns(crashes, stageOf(execute, { cancel }), ['k']);
    expect(await host.ended('k')).toMatchObject({ status: 'TERMINAL', error: expect.stringMatching(error) });
    expect([execute.mock.calls.length, cancel.mock.calls.length]).toEqual([0, cleanUps]);
  });
});

describe.runIf(HAS_REDIS)('replicas', () => {
  it('never work on one run at once, even when a call outlasts the lease', async () => {
    const { url } = await startRedis();
    const [busy, overlaps] = [new Set(), []];
    const stage = stageOf(async ({ input, attempt }) => {
      if (busy.has(input.key)) overlaps.push(input.key);
      busy.add(input.key);
      await sleep(attempt === 1 ? 4000 : 5);
      busy.delete(input.key);
      return attempt < 5 ? TaskResult.running() : TaskResult.succeeded();
    });
    const hosts = await Promise.all([0, 1].map(() => embedHost([stage], { redis: url, lease: 3000 })));
    const keys = [...'abcdefgh'];
    await Promise.all(keys.flatMap((key) => hosts.map((host) => host.start('one', key, { key }))));
    for (const key of keys) expect(await hosts[1].ended(key)).toMatchObject({ status: 'SUCCEEDED' });
    expect(overlaps).toEqual([]);
  });

  it('abort a call on one when the cancel reaches another', async () => {
    const { url } = await startRedis();
    const execute = vi.fn(({ clock, signal }) => clock.sleep('1h', signal));
    const working = await embedHost([stageOf(execute)], { redis: url });
    await working.start('one', 'k');
    await expect.poll(() => execute, PATIENTLY).toHaveBeenCalled();
    const other = await embedHost([stageOf(execute)], { redis: url });
    await other.cancel('k');
    expect(await other.ended('k')).toMatchObject({ status: 'CANCELED' });
  });

  it('leave a stage that they lack to one that has it', async () => {
    const { url } = await startRedis();
    const old = await embedHost([stageOf(never)], { redis: url });
    const accepting = await embedHost([fine], { redis: url });
    await accepting.host.drain();
    await accepting.start('fine', 'k');
    await expect
      .poll(() => old.lines, PATIENTLY)
      .toContainEqual(expect.objectContaining({ level: 'warn', runId: 'k' }));
    await embedHost([fine], { redis: url });
    await old.host.drain();
    expect(await old.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
  });

  it.each([
    ['task', { tasks: ['deploy', 'verify', 'finish'] }],
    ['synthetic stage', { tasks: ['deploy', 'finish'], after: [{ type: 'fine' }] }],
  ])('leave a %s that an update adds to one that has it', async (_, update) => {
    const { url } = await startRedis();
    const calls = [];
    const version = ({ tasks, after }, execute = () => TaskResult.succeeded()) =>
      defineStage({
        type: 'one',
        after,
        tasks: tasks.map((name) => ({ name, execute: () => (calls.push(name), execute(name)) })),
      });
    // The new replica plans the run, and stops with the added step still to do.
    const last = update.after ? 'finish' : 'deploy';
    const planner = await embedHost(
      [version(update, (name) => (name === last && void planner.host.drain(), TaskResult.succeeded())), fine],
      { redis: url, lease: 1000, shutdownGrace: '30s' },
    );
    await planner.start('one', 'k');
    await expect.poll(() => calls, PATIENTLY).toContain(last);
    const old = await embedHost([version({ tasks: ['deploy', 'finish'] })], { redis: url, lease: 1000 });
    await expect
      .poll(() => old.status('k'), PATIENTLY)
      .toMatchObject({ progress: expect.stringContaining('Waiting for a host') });
    await embedHost([version(update), fine], { redis: url, lease: 1000 });
    expect(await old.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
    expect(calls).toEqual(update.tasks);
  });

  it('abort a call whose lease another has taken, say so, and drop its result', async () => {
    const redis = await startRedis();
    const execute = vi.fn(({ signal }) => once(signal, 'abort').then(() => TaskResult.succeeded()));
    const host = await embedHost([stageOf(execute)], { redis: redis.url, lease: 2000 });
    await host.start('one', 'k');
    await expect.poll(() => execute, PATIENTLY).toHaveBeenCalled();
    await redis.cli('hset', 'stage-host:run:k', 'owner', 'another', 'heldUntil', Date.now() + 3_600_000);
    await expect.poll(() => execute.mock.lastCall[0].signal.aborted, PATIENTLY).toBe(true);
    await host.host.drain();
    expect(await host.status('k')).toMatchObject({ status: 'RUNNING' });
    expect(host.problems()).toMatchObject([{ runId: 'k', message: expect.stringContaining('was interrupted') }]);
  });

  it('abort a call when Redis has been down for as long as the lease', async () => {
    const redis = await startRedis();
    const execute = vi.fn(never);
    const host = await embedHost([stageOf(execute)], { redis: redis.url, lease: 1000 });
    await host.start('one', 'k');
    await expect.poll(() => execute, PATIENTLY).toHaveBeenCalled();
    await redis.kill();
    await expect.poll(() => execute.mock.lastCall[0].signal.reason?.message, PATIENTLY).toContain('could not renew');
  });

  it('return 503 while Redis is down, then go on without repeating a call that ended meanwhile', async () => {
    const redis = await startRedis();
    let finish;
    const execute = vi.fn(() => new Promise((resolve) => (finish = resolve)));
    const host = await embedHost([stageOf(execute), fine], { redis: redis.url, lease: '30s' });
    await host.start('one', 'k');
    await expect.poll(() => execute, PATIENTLY).toHaveBeenCalled();
    await redis.kill();
    finish(TaskResult.succeeded());
    const replies = [
      host.start('fine', 'new'),
      host.send('GET', '/runs/k'),
      host.cancel('x'),
      host.send('GET', '/readyz'),
    ];
    expect((await Promise.all(replies)).map((reply) => reply.code)).toEqual([503, 503, 503, 503]);
    expect([(await host.send('GET', '/healthz')).code, (await host.send('GET', '/metrics')).code]).toEqual([200, 200]);
    await redis.start();
    expect(await host.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
    await host.start('fine', 'new');
    expect(await host.ended('new')).toMatchObject({ status: 'SUCCEEDED' });
    expect(execute).toHaveBeenCalledOnce();
  });
});
