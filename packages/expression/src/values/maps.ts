// JavaScript moves keys such as "10" to the front of an object. A map that has one keeps its true order in a hidden
// property, so that it stays a plain object for everyone else.
const ORDER = Symbol.for('stage-kit.key-order');

type MapOf<T> = Record<string, T>;
type Ordered = { [ORDER]?: string[] };

/** The keys of a map in Java's order. Keys added or deleted without `setKey` are allowed for. */
export function keysOf(map: object): string[] {
  const keys = Object.keys(map);
  const order = (map as Ordered)[ORDER];
  if (order === undefined) return keys;
  return [...new Set([...order.filter((key) => Object.hasOwn(map, key)), ...keys])];
}

/** A map's own value for a key, so that `constructor` and `__proto__` are keys like any other. */
export function getKey<T>(map: Readonly<MapOf<T>>, key: string): T | undefined {
  return Object.hasOwn(map, key) ? map[key] : undefined;
}

/** `getKey` for JSON, and faster: all that a plain object inherits is functions, and `__proto__`. */
export function getJsonKey<T>(map: Readonly<MapOf<T>>, key: string): T | undefined {
  const value = map[key];
  if (typeof value === 'function') return undefined;
  return typeof value === 'object' && key === '__proto__' ? getKey(map, key) : value;
}

/** Sets a key in place. A new key goes last, and `__proto__` is data. */
export function setKey<T>(map: MapOf<T>, key: string, value: T): void {
  const first = key.charCodeAt(0);
  const order = (map as Ordered)[ORDER];
  if ((order !== undefined || (first >= 48 && first <= 57)) && !Object.hasOwn(map, key)) {
    if (order) order.push(key);
    else Object.defineProperty(map, ORDER, { value: [...Object.keys(map), key], configurable: true });
  }
  if (key === '__proto__') {
    Object.defineProperty(map, key, { value, enumerable: true, writable: true, configurable: true });
  } else {
    map[key] = value;
  }
}

/** Empties a map in place. */
export function clearMap(map: MapOf<unknown>): void {
  for (const key of [...Object.keys(map), ORDER]) Reflect.deleteProperty(map, key);
}

/** A new map with the entries of each in turn: `{ ...a, ...b }` that keeps the order of keys such as "10". */
export function mergeMaps<T>(...maps: (Readonly<MapOf<T>> | null | undefined)[]): MapOf<T> {
  const merged: MapOf<T> = {};
  for (const map of maps) {
    if (map) for (const key of keysOf(map)) setKey(merged, key, map[key] as T);
  }
  return merged;
}

export function mapOf<T>(entries: Iterable<readonly [string, T]>): MapOf<T> {
  const map: MapOf<T> = {};
  for (const [key, value] of entries) setKey(map, key, value);
  return map;
}

/** Changes each value of a map. Returns the map itself when no value changed. */
export function mapValues<T>(map: MapOf<T>, change: (value: T) => T): MapOf<T> {
  let changed: MapOf<T> | undefined;
  for (const key of Object.keys(map)) {
    const before = map[key] as T;
    const after = change(before);
    if (!Object.is(after, before)) setKey((changed ??= mergeMaps(map)), key, after);
  }
  return changed ?? map;
}

/** Changes each item of a list. Returns the list itself when no item changed. */
export function mapItems<T>(list: T[], change: (item: T, index: number) => T): T[] {
  let changed: T[] | undefined;
  for (let index = 0; index < list.length; index++) {
    const before = list[index] as T;
    const after = change(before, index);
    if (!Object.is(after, before)) (changed ??= list.slice())[index] = after;
  }
  return changed ?? list;
}
