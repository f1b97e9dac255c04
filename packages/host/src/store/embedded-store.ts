import type { Clock } from '@org/stage-kit';
import { type Change, type Database, openDatabase } from './database.ts';
import type { ActiveRun, Backend, BackendSettings, Claim, RunQueue, RunStore, RunSummary } from './store.ts';

/** Runs a piece of work once all earlier work with the same key has settled. */
export type InTurn = <Result>(key: string, work: () => Promise<Result>) => Promise<Result>;

export function createTurns(): InTurn {
  const last = new Map<string, Promise<unknown>>();
  return (key, work) => {
    const result = last.get(key)?.then(work) ?? work();
    const leave = (): void => {
      if (last.get(key) === settled) last.delete(key);
    };
    const settled = result.then(leave, leave);
    last.set(key, settled);
    return result;
  };
}

/** What is known of an active run without reading its record. */
interface Head extends RunSummary {
  readonly wakeAt: number;
  readonly cancelRequested: boolean;
}

interface Entry {
  head: Head;
  claimed: boolean;
  overdueAt: number;
}

interface Ended extends RunSummary {
  readonly expiresAt: number;
}

const EXPIRED_PER_SWEEP = 2000;
const TIME_DIGITS = 16;

const sortable = (time: number): string => String(Math.round(time)).padStart(TIME_DIGITS, '0');
const put = (key: string, value: object): Change => ({ type: 'put', key, value: JSON.stringify(value) });
const remove = (key: string): Change => ({ type: 'del', key });

/** Runs on the disk, with the heads of the active ones in memory. `onFound` hears of each run that was already there. */
export async function openEmbeddedStore(
  database: Database,
  { clock, leaseMs, retentionMs }: BackendSettings,
  onFound: (key: string, wakeAt: number) => void,
): Promise<RunStore> {
  const active = new Map<string, Entry>();
  const inTurn = createTurns();
  let creating = 0;

  const enter = (key: string, head: Head): unknown =>
    active.set(key, { head, claimed: false, overdueAt: head.wakeAt + leaseMs / 2 });

  async function readHeads(): Promise<void> {
    for (const [key, text] of await database.list('head:')) {
      if (active.has(key)) continue;
      const head = JSON.parse(text) as Head;
      enter(key, head);
      onFound(key, head.cancelRequested ? clock.now() : head.wakeAt);
    }
  }

  function ended(key: string): RunSummary | undefined {
    const text = database.get(`ended:${key}`);
    return text === undefined ? undefined : (JSON.parse(text) as Ended);
  }

  async function writeActive(key: string, run: ActiveRun, cancelRequested: boolean): Promise<Head> {
    const head: Head = { stageType: run.stageType, reply: run.reply, wakeAt: run.wakeAt, cancelRequested };
    await database.write([put(`head:${key}`, head), { type: 'put', key: `record:${key}`, value: run.record }]);
    return head;
  }

  function writeEnded(key: string, { stageType, reply }: RunSummary): Promise<void> {
    const expiresAt = clock.now() + retentionMs;
    return database.write([
      remove(`head:${key}`),
      remove(`record:${key}`),
      put(`ended:${key}`, { stageType, reply, expiresAt } satisfies Ended),
      { type: 'put', key: `expiry:${sortable(expiresAt)}:${key}`, value: '' },
    ]);
  }

  function claimOf(key: string, entry: Entry, record: string): Claim {
    let held = true;
    const whileHeld = (write: () => Promise<void>): Promise<boolean> =>
      inTurn(key, async () => {
        if (!held) return false;
        await write();
        return true;
      });
    return {
      record,
      cancelRequested: entry.head.cancelRequested,
      async renew() {
        if (!held) return 'lost';
        return entry.head.cancelRequested ? 'cancelRequested' : 'held';
      },
      save: (run) =>
        whileHeld(async () => {
          entry.head = await writeActive(key, run, entry.head.cancelRequested);
        }),
      end: (summary) =>
        whileHeld(async () => {
          await writeEnded(key, summary);
          active.delete(key);
          held = false;
        }),
      async release(wakeAt, cancelSeen) {
        if (!held) return wakeAt;
        const dueAt = entry.head.cancelRequested && !cancelSeen ? clock.now() : wakeAt;
        held = false;
        entry.claimed = false;
        entry.overdueAt = dueAt + leaseMs / 2;
        return dueAt;
      },
    };
  }

  async function dropExpired(): Promise<void> {
    const expired = await database.list('expiry:', { below: sortable(clock.now()), limit: EXPIRED_PER_SWEEP });
    const changes = expired.flatMap(([name]) => [
      remove(`expiry:${name}`),
      remove(`ended:${name.slice(TIME_DIGITS + 1)}`),
    ]);
    if (changes.length > 0) await database.write(changes);
  }

  await readHeads();
  database.onRecovery(readHeads);

  return {
    create: (key, run, maxActive) =>
      inTurn(key, async () => {
        // After a failed write, only recovery can tell whether this key is on the disk.
        await database.check();
        if (active.has(key) || ended(key)) return 'exists';
        if (active.size + creating >= maxActive) return 'full';
        creating++;
        try {
          enter(key, await writeActive(key, run, false));
          return 'created';
        } finally {
          creating--;
        }
      }),
    summary: async (key) => active.get(key)?.head ?? ended(key),
    requestCancel: (key, ifUnknown) =>
      inTurn(key, async () => {
        await database.check();
        if (ended(key)) return 'ended';
        const entry = active.get(key);
        if (entry === undefined) {
          await writeEnded(key, ifUnknown);
          return 'unknown';
        }
        const head = { ...entry.head, cancelRequested: true };
        await database.write([put(`head:${key}`, head)]);
        entry.head = head;
        entry.overdueAt = Math.min(entry.overdueAt, clock.now() + leaseMs / 2);
        return 'requested';
      }),
    async claim(key) {
      const entry = active.get(key);
      if (entry === undefined || entry.claimed) return undefined;
      const record = database.get(`record:${key}`);
      if (record === undefined) {
        // The write that ended the run reported a failure, and had reached the disk.
        active.delete(key);
        return undefined;
      }
      entry.claimed = true;
      return claimOf(key, entry, record);
    },
    async sweep() {
      await database.check();
      await dropExpired();
      const now = clock.now();
      const overdue: string[] = [];
      for (const [key, entry] of active) {
        if (entry.claimed || entry.overdueAt > now) continue;
        entry.overdueAt = now + leaseMs;
        overdue.push(key);
      }
      return overdue;
    },
    countActive: async () => active.size,
    check: database.check,
    close: database.close,
  };
}

/** Wake-ups as timers of this process. A key has one timer, the earliest: its worker then asks for the next. */
export function createTimerQueue(clock: Clock): RunQueue {
  const timers = new Map<string, { at: number; cancel(): void }>();
  const due = new Set<string>();
  let consumer: { work(key: string): Promise<void>; free: number } | undefined;
  let closed = false;

  function deliver(): void {
    const current = consumer;
    for (const key of due) {
      if (current === undefined || current.free === 0) return;
      due.delete(key);
      current.free--;
      void current.work(key).finally(() => {
        current.free++;
        deliver();
      });
    }
  }

  function fire(key: string): void {
    timers.delete(key);
    due.add(key);
    deliver();
  }

  return {
    async wake(key, at) {
      const earlier = timers.get(key);
      if (closed || (earlier && earlier.at <= at)) return;
      earlier?.cancel();
      timers.set(key, { at, cancel: clock.deadline(Math.max(0, at - clock.now()), () => fire(key)) });
    },
    consume(work, concurrency) {
      consumer = { work, free: concurrency };
      deliver();
    },
    async pause() {
      consumer = undefined;
    },
    async close() {
      closed = true;
      consumer = undefined;
      for (const timer of timers.values()) timer.cancel();
      timers.clear();
    },
  };
}

/** LevelDB in a folder that belongs to this process, and timers. */
export async function openEmbeddedBackend(folder: string, settings: BackendSettings): Promise<Backend> {
  const queue = createTimerQueue(settings.clock);
  const database = await openDatabase(folder);
  const store = await openEmbeddedStore(database, settings, (key, wakeAt) => void queue.wake(key, wakeAt));
  return { store, queue };
}
