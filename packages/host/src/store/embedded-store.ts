import { writeFileSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { type Change, openDatabase, type Value } from './database.ts';
import {
  type ActiveRun,
  type Claim,
  DAMAGED_RUN,
  overdueAfter,
  PASS_ON_MS,
  type RunStore,
  type RunSummary,
  type StoreSettings,
  UNREADABLE_PROGRESS,
  type Wakeup,
} from './store.ts';

/*
 * An active run has the entries `head:KEY` and `record:KEY`, and `claims:KEY` while a worker has not saved it. An ended
 * run has `ended:KEY` and `expiry:TIME:KEY`. A damaged record is moved to `quarantine:KEY`.
 */

/** What is known of an active run without reading its record. */
interface Head extends RunSummary {
  readonly wakeAt: number;
  readonly cancelRequested: boolean;
}

interface Entry {
  head: Head;
  claim?: Claim;
  crashes: number;
  blamed?: string;
  /** The head could not be read, so a cancel in it may be lost, and the run must not go on. */
  damaged?: boolean;
  overdueAt: number;
  polledAt: number;
}

const EXPIRED_PER_SWEEP = 2000;
const TIME_DIGITS = 16;

const sortable = (time: number): string => String(Math.round(time)).padStart(TIME_DIGITS, '0');
const put = (key: string, value: unknown): Change => ({ type: 'put', key, value: JSON.stringify(value) });
const remove = (key: string): Change => ({ type: 'del', key });
const countClaims = (key: string, count: number): Change =>
  count > 0 ? put(`claims:${key}`, count) : remove(`claims:${key}`);

/** Returns `undefined` for damage. An entry that format 1 stored may have had some before it got its checksum. */
function parse<Parsed>(value: Value): Parsed | undefined {
  try {
    return typeof value === 'string' ? (JSON.parse(value) as Parsed) : undefined;
  } catch {
    return undefined;
  }
}

/** Makes a function that runs a piece of work once all earlier work with the same key has settled. */
function createTurns(): <Result>(key: string, work: () => Promise<Result>) => Promise<Result> {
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

/** Runs in a folder that belongs to this process, with the heads of the active ones in memory. */
export async function openEmbeddedStore(folder: string, settings: StoreSettings): Promise<RunStore> {
  const { clock, leaseMs, retentionMs, log } = settings;
  const database = await openDatabase(folder, log);
  const active = new Map<string, Entry>();
  const inTurn = createTurns();
  const lateMs = overdueAfter(leaseMs);
  // LevelDB cannot be written synchronously, so the blame goes in a file of its own.
  const blameFile = join(folder, 'blame');
  const found: Wakeup[] = [];
  let creating = 0;

  function enter(key: string, head: Head, more?: Partial<Entry>): void {
    active.set(key, { head, crashes: 0, overdueAt: head.wakeAt + lateMs, polledAt: clock.now(), ...more });
  }

  async function readHeads(): Promise<void> {
    for (const [key, value] of await database.list('head:')) {
      if (active.has(key)) continue;
      const stored = parse<Head>(value);
      const head = stored ?? { ...UNREADABLE_PROGRESS, wakeAt: 0, cancelRequested: false };
      const crashes = parse<number>(database.get(`claims:${key}`) ?? '0') ?? 0;
      enter(key, head, { crashes, damaged: stored === undefined });
      const cancel = head.cancelRequested;
      found.push({ key, stageType: head.stageType, at: cancel ? clock.now() : head.wakeAt, cancel });
    }
  }

  async function readBlame(): Promise<void> {
    const blame = parse<{ key: string; problem: string }>(await readFile(blameFile, 'utf8').catch(() => ''));
    const entry = blame && active.get(blame.key);
    if (entry) entry.blamed = blame?.problem;
    await rm(blameFile, { force: true });
  }

  function ended(key: string): RunSummary | undefined {
    const value = database.get(`ended:${key}`);
    const summary = value === undefined ? undefined : (parse<RunSummary>(value) ?? DAMAGED_RUN);
    if (summary === DAMAGED_RUN) log.error("The run's result is damaged in the store.", { runId: key });
    return summary;
  }

  function recordOf(key: string, entry: Entry): string | undefined {
    const value = database.get(`record:${key}`);
    return typeof value === 'string' && !entry.damaged ? value : undefined;
  }

  async function writeActive(key: string, run: ActiveRun, cancelRequested: boolean, claims = 0): Promise<Head> {
    const head: Head = { stageType: run.stageType, reply: run.reply, wakeAt: run.wakeAt, cancelRequested };
    const record: Change = { type: 'put', key: `record:${key}`, value: run.record };
    await database.write([put(`head:${key}`, head), record, countClaims(key, claims)]);
    return head;
  }

  async function writeEnded(key: string, { stageType, reply }: RunSummary, quarantine = false): Promise<void> {
    const expiresAt = clock.now() + retentionMs;
    const [head, record] = quarantine ? [database.get(`head:${key}`), database.get(`record:${key}`)] : [];
    await database.write([
      ...(quarantine ? [put(`quarantine:${key}`, { head, record })] : []),
      ...['head', 'record', 'claims'].map((kind) => remove(`${kind}:${key}`)),
      put(`ended:${key}`, { stageType, reply, expiresAt }),
      { type: 'put', key: `expiry:${sortable(expiresAt)}:${key}`, value: '' },
    ]);
    active.delete(key);
  }

  function claimOf(key: string, entry: Entry, record: string | undefined): Claim {
    const isHeld = (): boolean => active.get(key)?.claim === claim;
    const whileHeld = (write: () => Promise<void>): Promise<boolean> =>
      inTurn(key, async () => isHeld() && write().then(() => true));

    async function save(run: ActiveRun, claims: number): Promise<void> {
      entry.head = await writeActive(key, run, entry.head.cancelRequested, claims);
      entry.crashes = 0;
      entry.blamed = undefined;
    }

    const claim: Claim = {
      record,
      cancelRequested: entry.head.cancelRequested,
      crashes: entry.crashes,
      blamed: entry.blamed,
      async renew() {
        if (!isHeld()) return 'lost';
        return entry.head.cancelRequested ? 'cancelRequested' : 'held';
      },
      save: (run) => whileHeld(() => save(run, 1)),
      end: (summary, quarantine) => whileHeld(() => writeEnded(key, summary, quarantine)),
      release: ({ wakeAt, cancelSeen, run, passOn }) =>
        inTurn(key, async () => {
          if (!isHeld()) return 'lost';
          await (run ? save(run, 0) : database.write([countClaims(key, entry.crashes)]));
          const urgent = entry.head.cancelRequested && !cancelSeen;
          entry.claim = undefined;
          entry.overdueAt = passOn ? clock.now() + PASS_ON_MS : (urgent ? clock.now() : wakeAt) + lateMs;
          return urgent ? 'cancelRequested' : 'released';
        }),
      blame: (problem) => writeFileSync(blameFile, JSON.stringify({ key, problem })),
    };
    return claim;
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
  await readBlame();
  database.onRecovery(readHeads);

  return {
    shared: false,
    create: (key, run, maxActive) =>
      inTurn(key, async () => {
        // After a failed write, only recovery can show whether this key is on the disk.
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
    async summary(key) {
      const entry = active.get(key);
      if (entry === undefined) return ended(key);
      entry.polledAt = clock.now();
      return entry.head;
    },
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
        entry.overdueAt = Math.min(entry.overdueAt, clock.now() + lateMs);
        return 'requested';
      }),
    claim: (key, maxCrashes) =>
      inTurn(key, async () => {
        const entry = active.get(key);
        if (entry === undefined || entry.claim) return undefined;
        if (entry.crashes > maxCrashes && entry.blamed === undefined) return entry.crashes;
        const record = recordOf(key, entry);
        // The write that ended the run may have reported a failure, and still have reached the disk.
        if (record === undefined && ended(key)) return void active.delete(key);
        await database.write([countClaims(key, entry.crashes + 1)]);
        return (entry.claim = claimOf(key, entry, record));
      }),
    async sweep() {
      await database.check();
      await dropExpired();
      const now = clock.now();
      const wakeups = new Map(found.splice(0).map((wakeup) => [wakeup.key, wakeup]));
      for (const [key, entry] of active) {
        if (entry.claim || entry.overdueAt > now) continue;
        entry.overdueAt = now + leaseMs;
        wakeups.set(key, { key, stageType: entry.head.stageType, at: now, cancel: entry.head.cancelRequested });
      }
      return [...wakeups.values()];
    },
    async unpolled(millis) {
      const since = clock.now() - millis;
      const keys: string[] = [];
      for (const [key, { polledAt, head }] of active) if (polledAt < since && !head.cancelRequested) keys.push(key);
      return keys;
    },
    activeKeys: async () => [...active.keys()],
    async inspect(key) {
      const entry = active.get(key);
      return entry && { ...entry.head, record: recordOf(key, entry), crashes: entry.crashes, claimed: !!entry.claim };
    },
    forceEnd: (key, summary) => inTurn(key, async () => active.has(key) && writeEnded(key, summary).then(() => true)),
    countActive: async () => active.size,
    check: database.check,
    close: database.close,
  };
}
