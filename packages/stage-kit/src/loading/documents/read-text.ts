import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { FileError } from '../file-error.ts';
import { unreadable } from '../unreadable.ts';
import { decode } from './decode.ts';
import { inMib, MAX_FILE_SIZE } from './limits.ts';

const CHUNK_SIZE = 2 ** 18;

const asked = new Set<string>();

/** The files that {@link readText} was asked for, missing ones included, for a watcher. */
export function filesRead(): string[] {
  return [...asked];
}

/** Reads in pieces, since a pipe tells its size only by ending. Gives nothing past the limit. */
function readWithinLimit(descriptor: number): Buffer | undefined {
  if (fstatSync(descriptor).size > MAX_FILE_SIZE) return undefined;
  const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
  const pieces: Buffer[] = [];
  for (let total = 0; total <= MAX_FILE_SIZE;) {
    const size = readSync(descriptor, chunk);
    if (size === 0) return Buffer.concat(pieces);
    pieces.push(Buffer.from(chunk.subarray(0, size)));
    total += size;
  }
  return undefined;
}

function readBytes(file: string): Buffer | undefined {
  if (file === '-') return readWithinLimit(0);
  const descriptor = openSync(file, 'r');
  try {
    return readWithinLimit(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Reads a text file in any Unicode encoding, with `\n` ending each line. `-` is standard input.
 * @throws {FileError} when the file is missing, too large, binary or in a legacy code page
 */
export function readText(file: string): string {
  let bytes: Buffer | undefined;
  asked.add(file);
  try {
    bytes = readBytes(file);
  } catch (error) {
    throw unreadable(file, error);
  }
  if (bytes === undefined) throw new FileError(file, `The file is over ${inMib(MAX_FILE_SIZE)}, which is the limit.`);
  return decode(bytes, file);
}
