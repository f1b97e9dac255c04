import { systemClock } from '@org/stage-kit/runtime';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { BACKENDS } from '../fixtures/backends.ts';
import { openStore } from '../host.ts';

const HOUR = 3_600_000;
const WAIT = { timeout: 20_000, interval: 20 };
const run = (record = 'first', wakeAt = Date.now() + HOUR) => ({ stageType: 'a', reply: record, record, wakeAt });
const ENDED = { stageType: 'a', reply: 'ended' };
const TOMBSTONE = { stageType: '', reply: 'cancelled' };

describe.each(BACKENDS)('$name', ({ place }) => {
  async function open(settings = {}, where?) {
    where ??= await place();
    const log = { warn() {}, error() {} };
    const store = await openStore(where, { log, clock: systemClock, leaseMs: 60_000, retentionMs: HOUR, ...settings });
    let closed;
    const close = () => (closed ??= store.close());
    onTestFinished(close);
    return { store, where, close };
  }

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
    await (await store.claim('a', 99))!.end(ENDED);
    expect(await store.countActive()).toBe(1);
    expect(await store.create('c', run(), 2)).toBe('created');
  });

  it('gives a run to one worker at a time, with what the last one saved', async () => {
    const { store } = await open();
    await store.create('k', run(), 10);
    const claims = (await Promise.all([store.claim('k', 99), store.claim('k', 99)])).filter(Boolean);
    expect(claims).toMatchObject([{ record: 'first', cancelRequested: false }]);
    expect(await claims[0]!.save(run('second'))).toBe(true);
    expect(await store.claim('k', 99)).toBeUndefined();
    expect(await claims[0]!.release({ wakeAt: 123, cancelSeen: false })).toBe('released');
    expect(await store.claim('k', 99)).toMatchObject({ record: 'second' });
  });

  it('ignores a worker that no longer holds the run', async () => {
    const { store } = await open();
    await store.create('k', run(), 10);
    const old = (await store.claim('k', 99))!;
    await old.release({ wakeAt: 0, cancelSeen: false });
    await store.claim('k', 99);
    expect([await old.renew(), await old.save(run('stale')), await old.end(ENDED)]).toEqual(['lost', false, false]);
    await old.release({ wakeAt: 0, cancelSeen: false });
    expect(await store.claim('k', 99)).toBeUndefined();
    expect(await store.summary('k')).toMatchObject({ reply: 'first' });
  });

  it('keeps a cancel that arrives while a worker writes, and makes the run due at once', async () => {
    const { store } = await open();
    await store.create('k', run(), 10);
    const claim = (await store.claim('k', 99))!;
    expect(await claim.renew()).toBe('held');
    const outcomes = await Promise.all([store.requestCancel('k', TOMBSTONE), claim.save(run('second'))]);
    expect(outcomes).toEqual(['requested', true]);
    expect(await claim.renew()).toBe('cancelRequested');
    expect(await claim.release({ wakeAt: Date.now() + HOUR, cancelSeen: false })).toBe('cancelRequested');
    const next = (await store.claim('k', 99))!;
    expect(next).toMatchObject({ record: 'second', cancelRequested: true });
    expect(await next.release({ wakeAt: 5 * HOUR, cancelSeen: true })).toBe('released');
  });

  it('remembers a cancel that comes before its start, and leaves an ended run as it is', async () => {
    const { store } = await open();
    expect(await store.requestCancel('early', TOMBSTONE)).toBe('unknown');
    expect(await store.create('early', run(), 10)).toBe('exists');
    expect(await store.summary('early')).toMatchObject(TOMBSTONE);
    await store.create('k', run(), 10);
    await (await store.claim('k', 99))!.end(ENDED);
    expect(await store.requestCancel('k', TOMBSTONE)).toBe('ended');
    expect(await store.summary('k')).toMatchObject(ENDED);
    expect(await store.claim('k', 99)).toBeUndefined();
  });

  it('has everything again after it is reopened, whatever the keys', async () => {
    const first = await open();
    const keys = ['__proto__', 'a:b/c d', 'format', '日本😀', '7'];
    for (const key of keys) await first.store.create(key, run(key), 10);
    await first.store.requestCancel('7', TOMBSTONE);
    await (await first.store.claim('format', 99))!.end(ENDED);
    await first.close();
    const { store } = await open({}, first.where);
    expect(await store.countActive()).toBe(4);
    expect(await store.summary('format')).toMatchObject(ENDED);
    expect(await store.claim('7', 99)).toMatchObject({ cancelRequested: true });
    for (const key of ['__proto__', 'a:b/c d', '日本😀'])
      expect(await store.claim(key, 99)).toMatchObject({ record: key });
  });

  it('frees the run of a worker that died', async () => {
    const first = await open({ leaseMs: 500 });
    await first.store.create('k', run('first', Date.now()), 10);
    await first.store.claim('k', 99);
    await first.close();
    const { store } = await open({ leaseMs: 500 }, first.where);
    await expect.poll(() => store.sweep(), WAIT).toMatchObject([{ key: 'k', stageType: 'a' }]);
    expect(await store.claim('k', 99)).toMatchObject({ record: 'first' });
  });

  it('counts the workers that died on a run, until one saves it', async () => {
    const where = await place();
    let { store, close } = await open({ leaseMs: 20 }, where);
    await store.create('k', run(), 10);
    async function claimAfterCrash(maxCrashes = 99) {
      await close();
      ({ store, close } = await open({ leaseMs: 20 }, where));
      return vi.waitUntil(() => store.claim('k', maxCrashes), WAIT);
    }
    await store.claim('k', 99);
    expect(await claimAfterCrash()).toMatchObject({ crashes: 1 });
    expect(await claimAfterCrash(1)).toBe(2);
    const claim = await claimAfterCrash();
    claim.blame('spun');
    await claim.renew();
    const blamed = await claimAfterCrash(1);
    expect(blamed).toMatchObject({ crashes: 3, blamed: 'spun' });
    await blamed.release({ wakeAt: 0, cancelSeen: false, run: run('second') });
    expect(await claimAfterCrash()).toMatchObject({ crashes: 0, blamed: undefined, record: 'second' });
  });

  it('keeps the blame for work that outlives its claim', async () => {
    const where = await place();
    const first = await open({}, where);
    await first.store.create('k', run(), 10);
    const claim = await first.store.claim('k', 99);
    await claim.release({ wakeAt: 0, cancelSeen: false });
    claim.blame('spun');
    await claim.renew();
    await first.close();
    expect(await (await open({}, where)).store.claim('k', 0)).toMatchObject({ crashes: 0, blamed: 'spun' });
  });

  it('names an overdue run once, and never one that is waiting', async () => {
    const { store } = await open({ leaseMs: 3000 });
    await store.create('waiting', run(), 10);
    await store.create('due', run('first', Date.now()), 10);
    await expect.poll(() => store.sweep(), WAIT).toMatchObject([{ key: 'due' }]);
    expect(await store.sweep()).toEqual([]);
  });

  it('lets ended runs expire, and no active one', async () => {
    const { store } = await open({ retentionMs: 100 });
    await store.create('active', run(), 10);
    await store.create('k', run(), 10);
    await store.requestCancel('k', TOMBSTONE);
    await (await store.claim('k', 99))!.end(ENDED);
    await expect.poll(() => store.sweep().then(() => store.summary('k')), WAIT).toBeUndefined();
    expect(await store.summary('active')).toBeDefined();
    expect(await store.create('k', run(), 10)).toBe('created');
    expect(await store.claim('k', 99)).toMatchObject({ cancelRequested: false });
  });

  it('says that it is unavailable once it is closed', async () => {
    const { store, close } = await open();
    await store.check();
    await close();
    await expect(store.create('k', run(), 10)).rejects.toMatchObject({ name: 'StoreUnavailableError' });
    await expect(store.check()).rejects.toMatchObject({ name: 'StoreUnavailableError' });
  });
});
