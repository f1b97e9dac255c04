import { keysOf, mapItems, mapValues, setKey } from './maps.ts';
import { NumberBox } from './numbers.ts';

/**
 * A Java value that plain JavaScript cannot say. The defaults are those of `java.lang.Object`.
 * Only the number boxes ever leave the evaluator.
 */
export abstract class JavaObject {
  /** The key of its class in the method tables. */
  abstract get className(): string;

  /** What Jackson would write for it. The result may hold further Java objects. */
  abstract serialise(): Value;

  /** Java prints an address after the `@`, which no two runs share. */
  toString(): string {
    return `${this.className}@0`;
  }

  equals(other: Value): boolean {
    return this === other;
  }

  hashCode(): number {
    return 0;
  }

  /** Java's `compareTo`, or undefined where the two cannot be compared. */
  compareTo(_other: Value): number | undefined {
    return undefined;
  }
}

export interface ValueMap {
  [key: string]: Value;
}

/** Anything an expression can hold. */
export type Value = null | boolean | number | string | JavaObject | Value[] | ValueMap;

/** Whether a value is a map: an object that is neither a list nor a number box. */
export function isMap(value: Value): value is ValueMap;
export function isMap(value: unknown): value is Record<string, unknown>;
export function isMap(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof JavaObject);
}

/** A map of JSON values. It is a plain object; `keysOf` returns its keys in Java's order. */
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
