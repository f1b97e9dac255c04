import { setTimeout as sleep } from 'node:timers/promises';
import { TaskResult } from '@org/stage-kit';
import { describe, expect, it, vi } from 'vitest';
import { BACKENDS, HAS_REDIS } from '../fixtures/backends.ts';
import { PATIENTLY } from '../fixtures/client.ts';
import { embedHost, stageOf } from '../fixtures/embedded-host.ts';
import { startRedis } from '../fixtures/redis-server.ts';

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

  it('that ignores its signal does not keep a cancel waiting for long', async () => {
    const [hang, cancel] = [vi.fn(never), vi.fn()];
    const host = await embedHost([stageOf(hang, { cancel })]);
    await host.start('one', 'k');
    await expect.poll(() => hang, PATIENTLY).toHaveBeenCalled();
    await host.cancel('k');
    expect(await host.ended('k')).toMatchObject({ status: 'CANCELED' });
    expect(cancel).toHaveBeenCalledOnce();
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

  it('answer 503 while Redis is away, then go on without repeating a call that ended meanwhile', async () => {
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
