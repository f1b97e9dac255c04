import { ELEMENT_COST, spend } from '../diagnostics/limits.ts';
import { keysOf } from './maps.ts';
import { doubleValue, exactValue, isFloating, isNumber, type JavaNumber, numberText, numberType } from './numbers.ts';
import { isMap, JavaObject, type Value } from './value.ts';

const view = new DataView(new ArrayBuffer(8));

/** Java's `String.valueOf`: `[a, b]` for a list and `{a=1}` for a map. */
export function printed(value: Value | undefined): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return numberText(value);
  if (typeof value === 'boolean' || value instanceof JavaObject) return value.toString();
  if (typeof value !== 'object' || value === null) return 'null';
  if (Array.isArray(value)) return `[${joined(value.map(printed), ', ')}]`;
  const entries = keysOf(value).map((key) => `${key}=${printed(value[key])}`);
  return `{${joined(entries, ', ')}}`;
}

/** Joins texts, after paying for the result. */
export function joined(texts: readonly string[], separator: string): string {
  spend(texts.reduce((sum, text) => sum + ELEMENT_COST + ((text.length + separator.length) >> 1), 0));
  return texts.join(separator);
}

/** Java's `equals`, by which 1, 1L and 1.0 all differ. */
export function equals(a: Value, b: Value): boolean {
  spend(typeof a === 'string' ? 2 + (a.length >> 4) : 2);
  if (isNumber(a)) return isNumber(b) && numberType(a) === numberType(b) && equalNumbers(a, b);
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (a instanceof JavaObject) return a.equals(b);
  if (b instanceof JavaObject) return isMap(a) && b.equals(a);
  if (Array.isArray(a) || Array.isArray(b)) return Array.isArray(a) && Array.isArray(b) && equalItems(a, b);
  const keys = Object.keys(a);
  spend(keys.length * ELEMENT_COST);
  if (keys.length !== Object.keys(b).length) return false;
  return keys.every((key) => Object.hasOwn(b, key) && equals(a[key] ?? null, b[key] ?? null));
}

export function equalItems(a: readonly Value[], b: readonly Value[]): boolean {
  return a.length === b.length && a.every((item, index) => equals(item, b[index] ?? null));
}

function equalNumbers(a: JavaNumber, b: JavaNumber): boolean {
  if (isFloating(a)) return Object.is(doubleValue(a), doubleValue(b));
  return a === b || (doubleValue(a) === doubleValue(b) && exactValue(a) === exactValue(b));
}

export function hashCode(value: Value): number {
  spend(ELEMENT_COST);
  if (value === null) return 0;
  if (typeof value === 'string') return textHash(value);
  if (typeof value === 'boolean') return value ? 1231 : 1237;
  if (isNumber(value)) return numberHash(value);
  if (value instanceof JavaObject) return value.hashCode();
  if (Array.isArray(value)) return value.reduce<number>((hash, item) => (Math.imul(hash, 31) + hashCode(item)) | 0, 1);
  return Object.entries(value).reduce((sum, [key, item]) => (sum + (hashCode(key) ^ hashCode(item))) | 0, 0);
}

export function longHash(value: bigint): number {
  return Number(BigInt.asIntN(32, value ^ (BigInt.asUintN(64, value) >> 32n)));
}

function textHash(text: string): number {
  spend(text.length);
  return unmeteredHash(text);
}

function unmeteredHash(text: string): number {
  let hash = 0;
  for (let index = 0; index < text.length; index++) hash = (Math.imul(hash, 31) + text.charCodeAt(index)) | 0;
  return hash;
}

function numberHash(number: JavaNumber): number {
  switch (numberType(number)) {
    case 'Double':
      return longHash(doubleBits(doubleValue(number)));
    case 'Float':
      return floatBits(doubleValue(number));
    case 'Long':
    case 'BigInteger':
      return longHash(exactValue(number));
    default:
      return doubleValue(number);
  }
}

export function doubleBits(value: number): bigint {
  view.setFloat64(0, value);
  return Number.isNaN(value) ? 0x7ff8000000000000n : view.getBigInt64(0);
}

export function floatBits(value: number): number {
  view.setFloat32(0, value);
  return Number.isNaN(value) ? 0x7fc00000 : view.getInt32(0);
}

/** The order in which a `java.util.HashMap` gives back keys that were put in one by one. */
export function inHashOrder<T>(items: readonly T[], keyOf: (item: T) => Value): T[] {
  let buckets = 16;
  while (items.length > buckets * 0.75) buckets *= 2;
  const placed = items.map((item) => {
    const key = keyOf(item);
    const hash = typeof key === 'string' ? unmeteredHash(key) : hashCode(key);
    return { item, bucket: (hash ^ (hash >>> 16)) & (buckets - 1) };
  });
  return placed.sort((a, b) => a.bucket - b.bucket).map(({ item }) => item);
}
