import type { z } from 'zod';
import { schemaAt, type Shape, shapeOf } from '../schemas/shape.ts';
import { nearestName } from '../values/near-names.ts';
import { relaxed, type Word, wordsSpelling } from './entries.ts';

export type KeyPath = readonly (string | number)[];

/** The setting that a key means. */
export interface Setting {
  readonly path: KeyPath;
  /** Absent below a value of any type. */
  readonly schema: z.ZodType | undefined;
  /** The key names the file that holds this secret, as `tokenFile` does for `token`. */
  readonly inFile?: boolean;
}

/** A key that means no setting. `path` is as far as it made sense. */
export interface UnknownKey {
  readonly path: KeyPath;
  readonly unknown: string;
  readonly known: readonly string[];
  readonly nearest?: string;
}

const MAX_INDEX = 9999;

const joined = (words: readonly Word[], separator: string): string => words.map(({ text }) => text).join(separator);

/** Below a value of any type, keys stay as they were written. */
function asWritten(words: readonly Word[]): KeyPath {
  const path: (string | number)[] = [];
  for (const { text, continues, isIndex } of words) {
    if (continues && path.length > 0) path.push(`${path.pop()}.${text}`);
    else path.push(isIndex ? Number(text) : text);
  }
  return path;
}

function matchField(
  fields: NonNullable<Shape['fields']>,
  words: readonly Word[],
  path: KeyPath,
  isVariable: boolean,
): Setting | UnknownKey | undefined {
  const matches = [...fields]
    .map(([name, schema]) => ({ name, schema, length: wordsSpelling(name, words) }))
    .filter(({ length }) => length > 0)
    .sort((a, b) => b.length - a.length)
    .map(({ name, schema, length }) => matchKey(schema, words.slice(length), [...path, name], isVariable));
  const found = matches.find((match) => !('unknown' in match));
  if (found) return found;
  for (const [name, schema] of fields) {
    const namesFile = shapeOf(schema).secret && wordsSpelling(`${name}File`, words) === words.length;
    if (namesFile) return { path: [...path, name], schema, inFile: true };
  }
  return matches[0];
}

function matchMapKey(
  values: z.ZodType,
  words: readonly Word[],
  path: KeyPath,
  isVariable: boolean,
): Setting | UnknownKey {
  const { kind } = shapeOf(values);
  if (kind === 'any' && !isVariable) return { path: [...path, ...asWritten(words)], schema: undefined };
  // As in Spring, the key of a plain value keeps its dots.
  const length = ['text', 'number', 'boolean', 'any'].includes(kind) ? words.length : 1;
  const key = isVariable ? joined(words.slice(0, length), '_').toLowerCase() : joined(words.slice(0, length), '.');
  return matchKey(values, words.slice(length), [...path, key], isVariable);
}

function unknownKey(shape: Shape, words: readonly Word[], path: KeyPath, isVariable: boolean): UnknownKey {
  const known = [...(shape.fields ?? [])].flatMap(([name, each]) =>
    shapeOf(each).secret ? [name, `${name}File`] : name,
  );
  const unknown = joined(isVariable ? words : words.slice(0, 1), '_');
  const near = nearestName(relaxed(unknown), known.map(relaxed));
  return { path, unknown, known, nearest: known.find((name) => relaxed(name) === near) };
}

/** Follows a key's words down a schema. `isVariable` says that they come from the name of an environment variable. */
export function matchKey(
  schema: z.ZodType,
  words: readonly Word[],
  path: KeyPath,
  isVariable: boolean,
): Setting | UnknownKey {
  const [first] = words;
  if (first === undefined) return { path, schema };
  const shape = shapeOf(schema);
  const field = shape.fields && matchField(shape.fields, words, path, isVariable);
  if (field) return field;
  if (shape.kind === 'list') {
    const index = /^\d+$/.test(first.text) ? Number(first.text) : Infinity;
    const item = index <= MAX_INDEX ? schemaAt(shape, index) : undefined;
    if (item) return matchKey(item, words.slice(1), [...path, index], isVariable);
  } else if (shape.rest) {
    return matchMapKey(shape.rest, words, path, isVariable);
  }
  // A list or map where a plain value belongs is left for the schema to refuse, in its own words.
  const isOpen = !shape.fields && (shape.kind === 'any' || shape.kind === 'union' || first.isIndex);
  if (isOpen && !isVariable) return { path: [...path, ...asWritten(words)], schema: undefined };
  return unknownKey(shape, words, path, isVariable);
}
