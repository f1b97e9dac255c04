import { isUtf8 } from 'node:buffer';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { FileError, unreadable } from '../file-error.ts';
import { indexLines, inMib, MAX_FILE_SIZE } from './outline.ts';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be';

/** Byte-order marks, then the zero bytes around a first character that is ASCII. */
const ENCODINGS: readonly (readonly [RegExp, Encoding])[] = [
  [/^(fffe0000|..000000)/, 'utf-32le'],
  [/^(0000feff|000000..)/, 'utf-32be'],
  [/^(fffe|..00)/, 'utf-16le'],
  [/^(feff|00..)/, 'utf-16be'],
];

const BINARY_FORMATS: readonly (readonly [RegExp, string])[] = [
  [/^1f8b/, 'compressed with gzip. Unpack it first'],
  [/^504b0304/, 'a zip archive or an Office document. Give the JSON or YAML itself'],
  [/^25504446/, 'a PDF. Give the JSON or YAML itself'],
  [/^7b5c7274/, 'rich text (RTF). Save it as plain text'],
];

function decodeUtf32(bytes: Buffer, encoding: Encoding): string {
  const narrow = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  for (let offset = 0; offset < bytes.length; offset += 4) {
    const code = encoding === 'utf-32le' ? bytes.readUInt32LE(offset) : bytes.readUInt32BE(offset);
    length += narrow.write(String.fromCodePoint(code), length);
  }
  return narrow.toString('utf8', 0, length);
}

function decodeWide(bytes: Buffer, encoding: Encoding, file: string): string {
  try {
    if (encoding.startsWith('utf-32')) return decodeUtf32(bytes, encoding);
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const name = encoding.toUpperCase();
    throw new FileError(file, `The file starts as ${name} text, but is cut short or is not text. Save it as UTF-8.`);
  }
}

/** The bytes do not say which code page it is, and a wrong guess would silently change names. */
function refuseCodePage(bytes: Buffer, file: string): never {
  const text = bytes.toString();
  const rewritten = Buffer.from(text);
  let at = bytes.findIndex((byte, index) => byte !== rewritten[index]);
  if (at < 0) at = bytes.length - 1;
  const before = bytes.toString('utf8', 0, at);
  const problem =
    `The file's encoding is not UTF-8: the byte 0x${bytes.toString('hex', at, at + 1).toUpperCase()} suggests a ` +
    'legacy code page, such as Windows-1252. Save it as UTF-8, or convert it: iconv -f WINDOWS-1252 -t UTF-8';
  throw new FileError(file, problem, indexLines(before)(before.length));
}

/** Editors and transfers leave zero bytes or Ctrl-Z at the end. */
function trimPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === '\0' || text[end - 1] === '\x1a') end--;
  return text.slice(0, end);
}

/** A file's text, whatever Unicode encoding it was saved in, with no byte-order mark and with `\n` ending each line. */
export function decode(bytes: Buffer, file: string): string {
  const start = bytes.toString('hex', 0, 4);
  const format = BINARY_FORMATS.find(([signature]) => signature.test(start))?.[1];
  if (format !== undefined) throw new FileError(file, `This file is ${format}.`);

  const encoding = ENCODINGS.find(([signature]) => signature.test(start))?.[1] ?? 'utf-8';
  const text = trimPadding(encoding === 'utf-8' ? bytes.toString() : decodeWide(bytes, encoding, file));
  if (text.includes('\0')) throw new FileError(file, 'This is a binary file, or text in a mix of encodings.');
  if (encoding === 'utf-8' && !isUtf8(bytes)) refuseCodePage(bytes, file);
  return text.replace(/^\uFEFF+/, '').replace(/\r\r\n|\r\n?/g, '\n');
}

const CHUNK_SIZE = 2 ** 18;

const asked = new Set<string>();

/** The files that {@link readText} was asked for, missing ones included, for a watcher. */
export function filesRead(): string[] {
  return [...asked];
}

/** A pipe that another program made non-blocking has nothing to read until a slow renderer writes to it. */
function readChunk(descriptor: number, chunk: Buffer): number {
  for (;;) {
    try {
      return readSync(descriptor, chunk);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      // Windows reports the end of a pipe as an error.
      if (code === 'EOF') return 0;
      if (code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
  }
}

/** Reads in pieces, since a pipe has no size. Returns nothing past the limit. */
function readWithinLimit(descriptor: number): Buffer | undefined {
  if (fstatSync(descriptor).size > MAX_FILE_SIZE) return undefined;
  const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
  const pieces: Buffer[] = [];
  for (let total = 0; total <= MAX_FILE_SIZE;) {
    const size = readChunk(descriptor, chunk);
    if (size === 0) return Buffer.concat(pieces);
    pieces.push(Buffer.from(chunk.subarray(0, size)));
    total += size;
  }
  return undefined;
}

let standardInput: Buffer | undefined;

function readBytes(file: string): Buffer | undefined {
  // Standard input can be read only once, and a command may need it twice.
  if (file === '-') return (standardInput ??= readWithinLimit(0));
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
