import { existsSync } from 'node:fs';
import { copyFile, link, mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { type Logger, UsageError } from '@org/stage-kit';
import { messageOf } from '@org/stage-kit/runtime';
import { ClassicLevel } from 'classic-level';
import { checkFormat, FORMAT_VERSION } from './store.ts';

/*
 * The layout of a data folder, and the checks that it passes before it is used. LevelDB verifies no checksums, and
 * skips a damaged part of its log in silence, so format 2 has three guards of its own:
 *
 * - Each value starts with its checksum, which finds an entry that has changed.
 * - The `ledger` entry, written with every batch, sums all keys and checksums, which finds entries lost or come back.
 * - The `writes` file, outside LevelDB, counts the batches, which finds a database that has lost its latest ones.
 */

export const FORMAT_KEY = 'format';
export const LEDGER_KEY = 'ledger';
export const WRITES_FILE = 'writes';

/** The format while a migration is under way. The next start finishes it, and an older release refuses it. */
const MIGRATING = '2 (migrating)';
const CHECKSUM_LENGTH = 8;

export interface Ledger {
  writes: number;
  sum: number;
}

export const seal = (text: string): string => crc32(text).toString(16).padStart(CHECKSUM_LENGTH, '0') + text;

/** Returns `undefined` for a value that fails its checksum. */
export function unseal(stored: string): string | undefined {
  const text = stored.slice(CHECKSUM_LENGTH);
  return crc32(text) === Number(`0x${stored.slice(0, CHECKSUM_LENGTH)}`) ? text : undefined;
}

/** What an entry adds to the ledger's sum. */
export const weightOf = (key: string, stored: string | undefined): number =>
  stored === undefined ? 0 : crc32(key + stored.slice(0, CHECKSUM_LENGTH));

export const ledgerEntry = (ledger: Ledger): { type: 'put'; key: string; value: string } => ({
  type: 'put',
  key: LEDGER_KEY,
  value: seal(JSON.stringify(ledger)),
});

export function readLedger(level: ClassicLevel): Ledger {
  const text = unseal(level.getSync(LEDGER_KEY) ?? '');
  if (text === undefined) throw new Error('its ledger is missing or has changed');
  return JSON.parse(text) as Ledger;
}

/** Level wraps what the system said. */
export const causeOf = (error: unknown): unknown => (error as Error).cause ?? error;

async function* entriesOf(level: ClassicLevel): AsyncGenerator<[string, string][]> {
  const iterator = level.iterator({ highWaterMarkBytes: 2 ** 20 });
  try {
    for (let entries; (entries = await iterator.nextv(1000)).length > 0;) {
      yield entries.filter(([key]) => key !== FORMAT_KEY && key !== LEDGER_KEY);
    }
  } finally {
    await iterator.close();
  }
}

/** Throws unless the database is complete. Returns the keys of the entries that fail their checksums. */
async function audit(level: ClassicLevel, folder: string, writes: number | undefined): Promise<string[]> {
  const format = level.getSync(FORMAT_KEY);
  if (format !== undefined && format !== MIGRATING) checkFormat(format, `The data folder ${folder}`);
  const isSealed = format === String(FORMAT_VERSION);
  if (!isSealed && (writes || level.getSync(LEDGER_KEY)))
    throw new Error('its format marker is missing or has changed');

  const changed: string[] = [];
  let sum = 0;
  for await (const entries of entriesOf(level)) {
    for (const [key, stored] of entries) {
      if (format === undefined) throw new Error('its format marker is missing');
      if (isSealed && unseal(stored) === undefined) changed.push(key);
      sum = (sum + weightOf(key, stored)) >>> 0;
    }
  }
  if (!isSealed) return [];
  const ledger = readLedger(level);
  if (ledger.writes < (writes ?? 0)) throw new Error(`it has lost its last ${(writes ?? 0) - ledger.writes} writes`);
  if (ledger.sum !== sum) throw new Error('entries are missing, or deleted ones have come back');
  return changed;
}

/** Opening a damaged database deletes what LevelDB cannot read, so the audit opens a copy made of hard links. */
async function auditCopy(folder: string, files: readonly string[], writes: number | undefined): Promise<string[]> {
  const copy = join(folder, 'audit');
  await rm(copy, { recursive: true, force: true });
  await mkdir(copy);
  for (const name of files) {
    const [from, to] = [join(folder, 'runs', name), join(copy, name)];
    await link(from, to).catch(() => copyFile(from, to));
  }
  const level = new ClassicLevel(copy, { createIfMissing: false });
  try {
    await level.open();
    return await audit(level, folder, writes);
  } catch (error) {
    const cause = messageOf(causeOf(error)).replaceAll(copy, join(folder, 'runs'));
    if (error instanceof UsageError) throw error;
    throw /No space left|File too large|quota exceeded/.test(cause) ? error : damage(folder, cause);
  } finally {
    await level.close();
    await rm(copy, { recursive: true, force: true });
  }
}

function damage(folder: string, cause: string): UsageError {
  return new UsageError(
    `The data folder ${folder} is damaged: ${cause}. Nothing in it was changed. ` +
      'Restore a backup, or move the folder aside to start without its runs.',
  );
}

/** Refuses a folder that has lost data, and logs the single entries that have changed. It changes nothing. */
export async function checkFolder(folder: string, log: Logger): Promise<void> {
  const counted = unseal(await readFile(join(folder, WRITES_FILE), 'utf8').catch(() => ''));
  const writes = counted === undefined ? undefined : Number(counted);
  const runs = join(folder, 'runs');
  const files = existsSync(runs)
    ? (await readdir(runs)).filter((name) => /^(CURRENT|MANIFEST-\d+|\d+\.(log|ldb|sst))$/.test(name))
    : [];
  if (!files.includes('CURRENT')) {
    // LevelDB writes a manifest before CURRENT, so that alone is a first start that was interrupted.
    if (writes || files.some((name) => !name.startsWith('MANIFEST'))) throw damage(folder, 'runs/CURRENT is missing');
    return;
  }
  for (const entry of await auditCopy(folder, files, writes)) {
    const runId = entry.slice(entry.indexOf(':') + 1);
    log.error(`The entry "${entry}" in the data folder ${folder} is damaged. Its run is reported as failed.`, {
      runId,
    });
  }
}

/** Brings a new database, or one of format 1, to the current format. It can be interrupted and run again. */
export async function migrate(level: ClassicLevel): Promise<void> {
  if (level.getSync(FORMAT_KEY) === String(FORMAT_VERSION)) return;
  await level.put(FORMAT_KEY, MIGRATING, { sync: true });
  let sum = 0;
  for await (const entries of entriesOf(level)) {
    // A value of format 1 is empty or a JSON object, so it cannot pass for a sealed one.
    const sealed = entries.map(([key, value]) => ({
      type: 'put' as const,
      key,
      value: unseal(value) === undefined ? seal(value) : value,
    }));
    for (const { key, value } of sealed) sum = (sum + weightOf(key, value)) >>> 0;
    await level.batch(sealed, { sync: true });
  }
  const format = { type: 'put' as const, key: FORMAT_KEY, value: String(FORMAT_VERSION) };
  await level.batch([ledgerEntry({ writes: 0, sum }), format], { sync: true });
}
