import { limitFault } from '../diagnostics/fault.ts';
import { LIMITS } from '../limits.ts';
import type { JsonValue } from './json-value.ts';
import { mergeMaps, setKey } from './maps.ts';
import { JavaObject, type Value, type ValueMap } from './value.ts';

/** Chooses what stands for a Java object in JSON. */
export type Serialiser = (object: JavaObject) => Value;

interface Walk {
  size: number;
  characters: number;
  readonly serialise: Serialiser;
}

const TOTAL_CHARACTERS = 5 * LIMITS.textLength;

const SHORT_LIST = 1000;

function isSmallList(list: readonly Value[]): boolean {
  if (list.length >= SHORT_LIST) return false;
  for (const item of list) {
    if (typeof item === 'string' ? item.length >= SHORT_LIST : typeof item !== 'number' && typeof item !== 'boolean')
      return false;
  }
  return true;
}

const AS_ORCA_STORES: Serialiser = (object) => object.serialise();

/** Turns what an expression made into JSON values. What is JSON already is returned as it is. */
export function toJsonValue(value: Value, serialise = AS_ORCA_STORES): JsonValue {
  if (Array.isArray(value) && isSmallList(value)) return value as JsonValue;
  return convert(value, 0, { size: 0, characters: 0, serialise }) as JsonValue;
}

function convert(value: Value, depth: number, walk: Walk): Value {
  if (++walk.size > LIMITS.resultSize) throw limitFault(`A result may hold ${LIMITS.resultSize} values at most`);
  if (typeof value === 'string') {
    walk.characters += value.length;
    if (walk.characters > TOTAL_CHARACTERS)
      throw limitFault(`A result may hold ${TOTAL_CHARACTERS} characters at most`);
    return value;
  }
  if (typeof value === 'number' || typeof value === 'boolean') return value;
  if (typeof value !== 'object' || value === null) return null;
  if (depth >= LIMITS.dataDepth) throw limitFault(`A result may be nested ${LIMITS.dataDepth} levels deep at most`);
  if (Array.isArray(value)) return convertList(value, depth + 1, walk);
  if (!(value instanceof JavaObject)) return convertMap(value, depth + 1, walk);
  const written = walk.serialise(value);
  return written === value ? value : convert(written, depth + 1, walk);
}

function convertList(list: Value[], depth: number, walk: Walk): Value[] {
  let changed: Value[] | undefined;
  for (let index = 0; index < list.length; index++) {
    const item = convert(list[index] as Value, depth, walk);
    if (!Object.is(item, list[index])) (changed ??= list.slice())[index] = item;
  }
  return changed ?? list;
}

function convertMap(map: ValueMap, depth: number, walk: Walk): ValueMap {
  let changed: ValueMap | undefined;
  for (const key in map) {
    const before = map[key] as Value;
    const item = convert(before, depth, walk);
    if (!Object.is(item, before)) setKey((changed ??= mergeMaps(map)), key, item);
  }
  return changed ?? map;
}
