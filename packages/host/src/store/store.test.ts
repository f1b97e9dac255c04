import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '@org/stage-kit/runtime';
import { describe, expect, it, onTestFinished } from 'vitest';
import { BACKENDS } from '../fixtures/backends.ts';
import { openBackend } from './open-store.ts';

const HOUR = 3_600_000;
const WAIT = { timeout: 20_000, interval: 20 };
const run = (record = 'first', wakeAt = Date.now() + HOUR) => ({ stageType: 'a', reply: record, record, wakeAt });
const ENDED = { stageType: 'a', reply: 'ended' };
const TOMBSTONE = { stageType: '', reply: 'cancelled' };

describe.each(BACKENDS)('$name', ({ place }) => {
  async function open(settings = {}, where?) {
    where ??= await place();
    const backend = await openBackend(where, { clock: systemClock, leaseMs: 60_000, retentionMs: HOUR, ...settings });
    let closed;
    const close = () => (closed ??= backend.queue.close().then(backend.store.close));
    onTestFinished(close);
    return { ...backend, where, close };
  }

  describe('as a store', () => {
    it('creates one run for a key, however many ask at once', async () => {
      const { store } = await open();
      const outcomes = await Promise.all([0, 1, 2, 3].map((n) => store.create('k', run(`try ${n}`), 10)));
      expect(outcomes.toSorted()).toEqual(['created', 'exists', 'exists', 'exists']);
      expect(await store.summary('k')).toMatchObject({ reply: `try ${outcomes.indexOf('created')}` });
      expect(await store.summary('other')).toBeUndefined();
    });

    it('holds the limit on active runs exactly, and counts no ended run', async () => {
      const { store } = await open();
      const outcomes = await Promise.all([...'abcde'].map((key) => store.create(key, run(), 2)));
      expect(outcomes).toEqual(['created', 'created', 'full', 'full', 'full']);
      expect(await store.create('a', run(), 2)).toBe('exists');
      await (await store.claim('a'))!.end(ENDED);
      expect(await store.countActive()).toBe(1);
      expect(await store.create('c', run(), 2)).toBe('created');
    });

    it('gives a run to one worker at a time, with what the last one saved', async () => {
      const { store } = await open();
      await store.create('k', run(), 10);
      const claims = (await Promise.all([store.claim('k'), store.claim('k')])).filter(Boolean);
      expect(claims).toMatchObject([{ record: 'first', cancelRequested: false }]);
      expect(await claims[0]!.save(run('second'))).toBe(true);
      expect(await store.claim('k')).toBeUndefined();
      expect(await claims[0]!.release(123, false)).toBe(123);
      expect(await store.claim('k')).toMatchObject({ record: 'second' });
    });

    it('ignores a worker that no longer holds the run', async () => {
      const { store } = await open();
      await store.create('k', run(), 10);
      const old = (await store.claim('k'))!;
      await old.release(0, false);
      await store.claim('k');
      expect([await old.renew(), await old.save(run('stale')), await old.end(ENDED)]).toEqual(['lost', false, false]);
      await old.release(0, false);
      expect(await store.claim('k')).toBeUndefined();
      expect(await store.summary('k')).toMatchObject({ reply: 'first' });
    });

    it('keeps a cancel that arrives while a worker writes, and makes the run due at once', async () => {
      const { store } = await open();
      await store.create('k', run(), 10);
      const claim = (await store.claim('k'))!;
      expect(await claim.renew()).toBe('held');
      const outcomes = await Promise.all([store.requestCancel('k', TOMBSTONE), claim.save(run('second'))]);
      expect(outcomes).toEqual(['requested', true]);
      expect(await claim.renew()).toBe('cancelRequested');
      expect(await claim.release(Date.now() + HOUR, false)).toBeLessThanOrEqual(Date.now());
      const next = (await store.claim('k'))!;
      expect(next).toMatchObject({ record: 'second', cancelRequested: true });
      expect(await next.release(5 * HOUR, true)).toBe(5 * HOUR);
    });

    it('remembers a cancel that comes before its start, and leaves an ended run as it is', async () => {
      const { store } = await open();
      expect(await store.requestCancel('early', TOMBSTONE)).toBe('unknown');
      expect(await store.create('early', run(), 10)).toBe('exists');
      expect(await store.summary('early')).toMatchObject(TOMBSTONE);
      await store.create('k', run(), 10);
      await (await store.claim('k'))!.end(ENDED);
      expect(await store.requestCancel('k', TOMBSTONE)).toBe('ended');
      expect(await store.summary('k')).toMatchObject(ENDED);
      expect(await store.claim('k')).toBeUndefined();
    });

    it('has everything again after it is reopened, whatever the keys', async () => {
      const first = await open();
      const keys = ['__proto__', 'a:b/c d', 'format', '日本😀', '7'];
      for (const key of keys) await first.store.create(key, run(key), 10);
      await first.store.requestCancel('7', TOMBSTONE);
      await (await first.store.claim('format'))!.end(ENDED);
      await first.close();
      const { store } = await open({}, first.where);
      expect(await store.countActive()).toBe(4);
      expect(await store.summary('format')).toMatchObject(ENDED);
      expect(await store.claim('7')).toMatchObject({ cancelRequested: true });
      for (const key of ['__proto__', 'a:b/c d', '日本😀'])
        expect(await store.claim(key)).toMatchObject({ record: key });
    });

    it('frees the run of a worker that died', async () => {
      const first = await open({ leaseMs: 500 });
      await first.store.create('k', run('first', Date.now()), 10);
      await first.store.claim('k');
      await first.close();
      const { store } = await open({ leaseMs: 500 }, first.where);
      await expect.poll(() => store.sweep(), WAIT).toEqual(['k']);
      expect(await store.claim('k')).toMatchObject({ record: 'first' });
    });

    it('names an overdue run once, and never one that is waiting', async () => {
      const { store } = await open({ leaseMs: 3000 });
      await store.create('waiting', run(), 10);
      await store.create('due', run('first', Date.now()), 10);
      await expect.poll(() => store.sweep(), WAIT).toEqual(['due']);
      expect(await store.sweep()).toEqual([]);
    });

    it('lets ended runs expire, and no active one', async () => {
      const { store } = await open({ retentionMs: 100 });
      await store.create('active', run(), 10);
      await store.create('k', run(), 10);
      await store.requestCancel('k', TOMBSTONE);
      await (await store.claim('k'))!.end(ENDED);
      await expect.poll(() => store.sweep().then(() => store.summary('k')), WAIT).toBeUndefined();
      expect(await store.summary('active')).toBeDefined();
      expect(await store.create('k', run(), 10)).toBe('created');
      expect(await store.claim('k')).toMatchObject({ cancelRequested: false });
    });

    it('says that it is unavailable once it is closed', async () => {
      const { store, close } = await open();
      await store.check();
      await close();
      await expect(store.create('k', run(), 10)).rejects.toMatchObject({ name: 'StoreUnavailableError' });
      await expect(store.check()).rejects.toMatchObject({ name: 'StoreUnavailableError' });
    });
  });

  describe('as a queue', () => {
    it('wakes each key when it is due, and not before', async () => {
      const { queue } = await open();
      const woken = new Map();
      const soon = Date.now() + 300;
      await Promise.all([queue.wake('a:b', soon), queue.wake('7', 0), queue.wake('far', soon + 1000 * HOUR)]);
      queue.consume(async (key) => void woken.set(key, Date.now()), 4);
      await expect.poll(() => [...woken.keys()], WAIT).toEqual(['7', 'a:b']);
      expect(woken.get('a:b')).toBeGreaterThanOrEqual(soon - 5);
    });

    it('brings a wake-up forward, and makes one of two that are the same', async () => {
      const { queue } = await open();
      const woken = [];
      const now = Date.now();
      for (const at of [now + HOUR, now, now]) await queue.wake('k', at);
      await queue.wake('last', now + 300);
      queue.consume(async (key) => void woken.push(key), 1);
      await expect.poll(() => woken, WAIT).toEqual(['k', 'last']);
    });

    it('hands out no more at once than it is told', async () => {
      const { queue } = await open();
      let [started, finish] = [0, () => {}];
      const gate = new Promise<void>((resolve) => (finish = resolve));
      queue.consume(() => (started++, gate), 3);
      for (const key of 'abcdefg') await queue.wake(key, 0);
      await expect.poll(() => started, WAIT).toBe(3);
      await sleep(100);
      expect(started).toBe(3);
      finish();
      await expect.poll(() => started, WAIT).toBe(7);
    });

    it('hands out nothing once it is paused', async () => {
      const { queue } = await open();
      const woken = [];
      queue.consume(async (key) => void woken.push(key), 1);
      await queue.pause();
      await queue.wake('k', Date.now() + 100);
      await sleep(300);
      expect(woken).toEqual([]);
    });
  });
});
