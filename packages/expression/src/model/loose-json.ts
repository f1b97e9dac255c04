import { getKey } from '../values/maps.ts';
import { isMap, type Value, type ValueMap } from '../values/value.ts';

// An execution comes from a file, so any part of it may be absent or of another shape.

export function mapAt(owner: Value | undefined, key: string): ValueMap {
  const value = valueAt(owner, key);
  return isMap(value) ? value : {};
}

export function listAt(owner: Value | undefined, key: string): Value[] {
  const value = valueAt(owner, key);
  return Array.isArray(value) ? value : [];
}

export function mapsAt(owner: Value | undefined, key: string): ValueMap[] {
  return listAt(owner, key).filter((item) => isMap(item));
}

export function valueAt(owner: Value | undefined, key: string): Value {
  return owner !== undefined && isMap(owner) ? (getKey(owner, key) ?? null) : null;
}
