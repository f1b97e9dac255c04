import type { Position } from '../file-error.ts';

const MIB = 2 ** 20;

// With the limit on stages, these keep a run of any file that is accepted within a heap of 512 MB.

/** Bytes in a file. */
export const MAX_FILE_SIZE = 32 * MIB;

/** Maps, lists, texts, numbers, booleans and nulls in a file, counting what YAML's aliases expand to. */
export const MAX_VALUES = 300_000;

/** Characters of YAML, whose parser is far slower than JSON's, and characters that its aliases may expand to. */
export const MAX_YAML_SIZE = 8 * MIB;

/** Lists and maps inside one another. */
export const MAX_DEPTH = 200;

export const TOO_DEEP = `The data is nested over ${MAX_DEPTH} levels deep, which is the limit.`;

export const inMib = (size: number): string => `${size / MIB} MiB`;

/** A value's place in its text. An entry of a map starts at its key. */
export interface Outline {
  readonly offset: number;
  /** A scalar as it was written, where that says more than its value: `1.10`, `007`, `yes`. */
  readonly spelling?: string;
  /** By key, or by index as text. */
  readonly children?: ReadonlyMap<string, Outline>;
}

/** A text's data as strict JSON, and where each part of it came from. */
export interface Parsed {
  readonly json: string;
  readonly outline: Outline;
}

/** Stops reading, for a problem at an offset in the text. */
export type Refuse = (problem: string, offset: number) => never;

/** Several values in one file, as YAML documents or lines of JSON, read as one list. */
export function joinParsed(parts: readonly Parsed[]): Parsed {
  const [first] = parts;
  if (first !== undefined && parts.length === 1) return first;
  const children = new Map(parts.map((part, index) => [String(index), part.outline]));
  return { json: `[${parts.map((part) => part.json).join(',')}]`, outline: { offset: 0, children } };
}

/** Returns a function from offsets in a text to lines and columns. */
export function indexLines(text: string): (offset: number) => Position {
  const starts = [0];
  for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', end + 1)) starts.push(end + 1);
  return (offset) => {
    let [low, high] = [0, starts.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low + 1, column: offset - (starts[low] ?? 0) + 1 };
  };
}
