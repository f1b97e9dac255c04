import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type Logger, UsageError } from '@org/stage-kit';
import { messageOf } from '@org/stage-kit/runtime';
import { ClassicLevel } from 'classic-level';
import {
  causeOf,
  checkFolder,
  ledgerEntry,
  migrate,
  readLedger,
  seal,
  unseal,
  weightOf,
  WRITES_FILE,
} from './data-folder.ts';
import { StoreUnavailableError } from './store.ts';

export type Change = { type: 'put'; key: string; value: string } | { type: 'del'; key: string };

/** An entry's text, or what is stored in its place when that fails its checksum. */
export type Value = string | { readonly damaged: string };

/** LevelDB with synced writes and checksums, which recovers by itself after a full disk. */
export interface Database {
  get(key: string): Value | undefined;
  /** The entries whose key starts with `prefix`, which ends in a colon, in order and with the prefix cut off. */
  list(prefix: string, range?: { below: string; limit: number }): Promise<[string, Value][]>;
  /** Writes all the changes or none, and resolves once they are on the disk. */
  write(changes: readonly Change[]): Promise<void>;
  /** Rejects while writes fail. */
  check(): Promise<void>;
  /** A write that failed may be there all the same. This is called after one, before any other is taken. */
  onRecovery(listener: () => Promise<void>): void;
  close(): Promise<void>;
}

const RECOVERY_PAUSE_MS = 500;

const toValue = (stored: string): Value => unseal(stored) ?? { damaged: stored };

function cannotOpen(folder: string, error: unknown): UsageError {
  if (error instanceof UsageError) return error;
  if ((causeOf(error) as { code?: string }).code !== 'LEVEL_LOCKED') {
    return new UsageError(`Cannot open the data folder ${folder}: ${messageOf(causeOf(error))}`);
  }
  const advice = 'Give each process its own --data, or share runs between replicas with --redis.';
  return new UsageError(`Another stage-host is using the data folder ${folder}. ${advice}`);
}

export async function openDatabase(folder: string, log: Logger): Promise<Database> {
  let lock: ClassicLevel | undefined;
  let level: ClassicLevel | undefined;
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    // Recovery closes the runs' database, and its lock with it. An empty one holds the folder for the whole time.
    lock = new ClassicLevel(join(folder, 'lock'));
    await lock.open();
    await checkFolder(folder, log);
    level = new ClassicLevel(join(folder, 'runs'));
    await level.open();
    await migrate(level);
    return operate(level, lock, openSync(join(folder, WRITES_FILE), constants.O_WRONLY | constants.O_CREAT));
  } catch (error) {
    await level?.close();
    await lock?.close();
    throw cannotOpen(folder, error);
  }
}

function operate(level: ClassicLevel, lock: ClassicLevel, writesFile: number): Database {
  let ledger = readLedger(level);
  let failure: { error: StoreUnavailableError; at: number } | undefined;
  let recovered = async (): Promise<void> => undefined;
  let next: { changes: Change[]; written: Promise<void> } | undefined;
  let idle: Promise<unknown> = Promise.resolve();
  let closed = false;

  async function commit(changes: readonly Change[]): Promise<void> {
    const last = new Map(changes.map((change) => [change.key, change]));
    let { sum } = ledger;
    const batch = [...last.values()].map((change) => {
      const value = change.type === 'put' ? seal(change.value) : undefined;
      sum = (sum + weightOf(change.key, value) - weightOf(change.key, level.getSync(change.key))) >>> 0;
      return value === undefined ? change : { ...change, value };
    });
    const updated = { writes: ledger.writes + 1, sum };
    await level.batch([...batch, ledgerEntry(updated)], { sync: true });
    ledger = updated;
    try {
      // After the batch and never synced, so the count may lag behind the database but cannot lead it.
      writeSync(writesFile, seal(String(ledger.writes).padStart(16, '0')), 0);
    } catch {
      // The batch is stored, and the next one brings the count up to date.
    }
  }

  async function flush(changes: Change[]): Promise<void> {
    if (closed) throw new StoreUnavailableError('it is closed');
    if (failure && Date.now() - failure.at < RECOVERY_PAUSE_MS) throw failure.error;
    try {
      if (failure) {
        // A failed write leaves a torn log, and LevelDB would drop what came after the tear. Opening starts a new log.
        await level.close();
        await level.open({ createIfMissing: false });
        ledger = readLedger(level);
        await recovered();
      }
      await commit(changes);
      failure = undefined;
    } catch (error) {
      failure = { error: new StoreUnavailableError(causeOf(error)), at: Date.now() };
      throw failure.error;
    }
  }

  /** What arrives during one sync shares the next. */
  function write(changes: readonly Change[]): Promise<void> {
    if (next === undefined) {
      const batch: Change[] = [];
      const written = idle.then(() => {
        next = undefined;
        return flush(batch);
      });
      idle = written.catch(() => undefined);
      next = { changes: batch, written };
    }
    next.changes.push(...changes);
    return next.written;
  }

  return {
    write,
    get(key) {
      try {
        const stored = level.getSync(key);
        return stored === undefined ? undefined : toValue(stored);
      } catch (error) {
        throw failure?.error ?? new StoreUnavailableError(error);
      }
    },
    async list(prefix, range) {
      const end = range ? prefix + range.below : `${prefix.slice(0, -1)};`;
      try {
        const entries = await level.iterator({ gte: prefix, lt: end, limit: range?.limit }).all();
        return entries.map(([key, value]) => [key.slice(prefix.length), toValue(value)]);
      } catch (error) {
        throw failure?.error ?? new StoreUnavailableError(error);
      }
    },
    check: async () => (failure || closed ? write([]) : undefined),
    onRecovery(listener) {
      recovered = listener;
    },
    async close() {
      await idle;
      if (!closed) closeSync(writesFile);
      closed = true;
      await level.close();
      await lock.close();
    },
  };
}
