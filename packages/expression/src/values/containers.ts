import { ELEMENT_COST, spend } from '../diagnostics/limits.ts';
import { toBase64 } from './bytes.ts';
import { getJsonKey, keysOf, mapOf } from './maps.ts';
import { equalItems, equals, hashCode, printed } from './object-methods.ts';
import { JavaObject, type Value, type ValueMap } from './value.ts';

/** A Java array, such as `split` returns. It has `length` where a list has `size()`. */
export class JavaArray extends JavaObject {
  constructor(
    readonly component: string,
    readonly items: Value[],
  ) {
    super();
  }

  get className(): string {
    return `${this.component}[]`;
  }

  serialise(): Value {
    if (this.component === 'byte') return toBase64(Uint8Array.from(this.items, Number));
    return this.component === 'char' ? this.items.join('') : this.items;
  }
}

/** A set, or the `values()` of a map. */
export class JavaCollection extends JavaObject {
  constructor(
    private readonly type: 'Set' | 'Collection',
    readonly items: Value[],
    /** The map that this is a view of. Its entries are in step with the items. */
    readonly source?: AnyMap,
  ) {
    super();
  }

  get className(): string {
    return this.type;
  }

  serialise(): Value {
    return this.items;
  }

  override toString(): string {
    return printed(this.items);
  }

  override equals(other: Value): boolean {
    if (this.type !== 'Set' || !(other instanceof JavaCollection) || other.type !== 'Set') return this === other;
    const { items } = other;
    return items.length === this.items.length && this.items.every((item) => items.some((it) => equals(it, item)));
  }

  override hashCode(): number {
    return this.items.reduce<number>((sum, item) => (sum + hashCode(item)) | 0, 0);
  }
}

export class MapEntry extends JavaObject {
  constructor(
    readonly key: Value,
    readonly value: Value,
  ) {
    super();
  }

  get className(): string {
    return 'Entry';
  }

  serialise(): Value {
    return mapOf([[printed(this.key), this.value]]);
  }

  override toString(): string {
    return `${printed(this.key)}=${printed(this.value)}`;
  }

  override equals(other: Value): boolean {
    return other instanceof MapEntry && equalItems([this.key, this.value], [other.key, other.value]);
  }

  override hashCode(): number {
    return hashCode(this.key) ^ hashCode(this.value);
  }
}

export type Entry = readonly [key: Value, value: Value];

/** A map that a plain object cannot be: one with keys that are not text, or one that looks further when it misses. */
export abstract class JavaMap extends JavaObject {
  /** The plain map that takes writes, if there is one. */
  abstract get writable(): ValueMap | undefined;

  /** Undefined for a key that it does not have. */
  abstract get(key: Value): Value | undefined;

  abstract entries(): Entry[];

  has(key: Value): boolean {
    return this.get(key) !== undefined;
  }

  get className(): string {
    return 'HashMap';
  }

  serialise(): Value {
    return mapOf(this.entries().map(([key, value]) => [printed(key), value]));
  }

  override toString(): string {
    return printed(this.serialise());
  }

  override equals(other: Value): boolean {
    if (!isAnyMap(other)) return false;
    const mine = this.entries();
    if (mine.length !== entriesOf(other).length) return false;
    return mine.every(([key, value]) => hasEntry(other, key) && equals(value, entryValue(other, key) ?? null));
  }

  override hashCode(): number {
    return this.entries().reduce((sum, [key, value]) => (sum + (hashCode(key) ^ hashCode(value))) | 0, 0);
  }
}

class KeyedMap extends JavaMap {
  private readonly byKey = new Map<string, Entry>();

  constructor(entries: readonly Entry[]) {
    super();
    for (const entry of entries) this.byKey.set(identity(entry[0]), entry);
  }

  get writable(): undefined {
    return undefined;
  }

  get(key: Value): Value | undefined {
    return this.byKey.get(identity(key))?.[1];
  }

  entries(): Entry[] {
    return [...this.byKey.values()];
  }
}

function identity(key: Value): string {
  return `${key instanceof JavaObject ? key.className : typeof key} ${printed(key)}`;
}

export type AnyMap = ValueMap | JavaMap;

export function isAnyMap(value: Value): value is AnyMap {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  return !(value instanceof JavaObject) || value instanceof JavaMap;
}

/** A plain map where every key is text. */
export function makeMap(entries: readonly Entry[]): AnyMap {
  const isPlain = entries.every(([key]) => typeof key === 'string');
  return isPlain ? mapOf(entries as [string, Value][]) : new KeyedMap(entries);
}

export function entriesOf(map: AnyMap): Entry[] {
  const entries = map instanceof JavaMap ? map.entries() : keysOf(map).map((key): Entry => [key, map[key] ?? null]);
  spend(entries.length * ELEMENT_COST);
  return entries;
}

export function entryValue(map: AnyMap, key: Value): Value | undefined {
  if (map instanceof JavaMap) return map.get(key);
  return typeof key === 'string' ? getJsonKey(map, key) : undefined;
}

export function hasEntry(map: AnyMap, key: Value): boolean {
  return map instanceof JavaMap ? map.has(key) : entryValue(map, key) !== undefined;
}

/** The elements of a list, set or array. */
export function itemsOf(value: Value): Value[] | undefined {
  if (Array.isArray(value)) return value;
  return value instanceof JavaArray || value instanceof JavaCollection ? value.items : undefined;
}
