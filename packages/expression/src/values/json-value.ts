import { keysOf, mapItems, mapValues, setKey } from './maps.ts';
import { NumberBox } from './numbers.ts';
import { isMap } from './value.ts';

/** A map of JSON values. It is a plain object; `keysOf` gives its keys in Java's order. */
export interface JsonMap {
  [key: string]: JsonValue;
}

/** JSON as Orca holds it: plain JavaScript, with a box where a number's Java type would otherwise be lost. */
export type JsonValue = null | boolean | number | string | NumberBox | JsonValue[] | JsonMap;

/** Replaces every box by its number. Whatever holds no box is returned as it is, not copied. */
export function toPlain<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof NumberBox) return value.valueOf() as T;
  if (Array.isArray(value)) return mapItems(value, toPlain) as T;
  return mapValues(value as Record<string, unknown>, toPlain) as T;
}

/** A deep copy that keeps boxes and the order of keys, which `structuredClone` would lose. */
export function copyJson<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copyJson) as T;
  if (!isMap(value)) return value;
  const copy: Record<string, unknown> = {};
  for (const key of keysOf(value)) setKey(copy, key, copyJson(value[key]));
  return copy as T;
}
