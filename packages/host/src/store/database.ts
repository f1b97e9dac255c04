import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { UsageError } from '@org/stage-kit';
import { messageOf } from '@org/stage-kit/runtime';
import { ClassicLevel } from 'classic-level';
import { checkFormat, FORMAT_VERSION, StoreUnavailableError } from './store.ts';

export type Change = { type: 'put'; key: string; value: string } | { type: 'del'; key: string };

/** LevelDB with synced writes, which comes back by itself after a full disk. */
export interface Database {
  get(key: string): string | undefined;
  /** The entries whose key starts with `prefix`, which ends in a colon, in order and with the prefix cut off. */
  list(prefix: string, range?: { below: string; limit: number }): Promise<[string, string][]>;
  /** Writes all the changes or none, and resolves once they are on the disk. */
  write(changes: readonly Change[]): Promise<void>;
  /** Rejects while writes fail. */
  check(): Promise<void>;
  /** A write that failed may be there all the same. This is called after one, before any other is taken. */
  onRecovery(listener: () => Promise<void>): void;
  close(): Promise<void>;
}

const RECOVERY_PAUSE_MS = 500;
const FORMAT: Change = { type: 'put', key: 'format', value: String(FORMAT_VERSION) };

/** Level wraps what the system said. */
const causeOf = (error: unknown): unknown => (error as Error).cause ?? error;

async function openLevel(folder: string, name: string): Promise<ClassicLevel> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    const level = new ClassicLevel(join(folder, name));
    await level.open();
    return level;
  } catch (error) {
    if ((causeOf(error) as { code?: string }).code === 'LEVEL_LOCKED') {
      const advice = 'Give each process its own --data, or share runs between replicas with --redis.';
      throw new UsageError(`Another stage-host is using the data folder ${folder}. ${advice}`);
    }
    throw new UsageError(`Cannot open the data folder ${folder}: ${messageOf(causeOf(error))}`);
  }
}

export async function openDatabase(folder: string): Promise<Database> {
  // Recovery closes the runs' database, and its lock with it. An empty one holds the folder for the whole time.
  const lock = await openLevel(folder, 'lock');
  let level: ClassicLevel | undefined;
  try {
    level = await openLevel(folder, 'runs');
    checkFormat(level.getSync(FORMAT.key) ?? FORMAT_VERSION, `The data folder ${folder}`);
    await level.batch([FORMAT], { sync: true });
    return operate(level, lock);
  } catch (error) {
    await level?.close();
    await lock.close();
    throw error;
  }
}

function operate(level: ClassicLevel, lock: ClassicLevel): Database {
  let failure: { error: StoreUnavailableError; at: number } | undefined;
  let recovered = async (): Promise<void> => undefined;
  let next: { changes: Change[]; written: Promise<void> } | undefined;
  let idle: Promise<unknown> = Promise.resolve();
  let closed = false;

  async function flush(changes: Change[]): Promise<void> {
    if (closed) throw new StoreUnavailableError('it is closed');
    if (failure && Date.now() - failure.at < RECOVERY_PAUSE_MS) throw failure.error;
    try {
      if (failure) {
        // A failed write leaves a torn log, and LevelDB would drop what came after the tear. Opening starts a new log.
        await level.close();
        await level.open();
        await recovered();
      }
      await level.batch(changes, { sync: true });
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
        return level.getSync(key);
      } catch (error) {
        throw failure?.error ?? new StoreUnavailableError(error);
      }
    },
    async list(prefix, range) {
      const end = range ? prefix + range.below : `${prefix.slice(0, -1)};`;
      try {
        const entries = await level.iterator({ gte: prefix, lt: end, limit: range?.limit }).all();
        return entries.map(([key, value]) => [key.slice(prefix.length), value]);
      } catch (error) {
        throw failure?.error ?? new StoreUnavailableError(error);
      }
    },
    check: async () => (failure || closed ? write([FORMAT]) : undefined),
    onRecovery(listener) {
      recovered = listener;
    },
    async close() {
      await idle;
      closed = true;
      await level.close();
      await lock.close();
    },
  };
}
