import { limitFault } from '../diagnostics/fault.ts';
import { LIMITS } from '../diagnostics/limits.ts';
import { mapItems, mapValues } from './maps.ts';
import { JavaObject, type JsonValue, type Value } from './value.ts';

/** Chooses what stands for a Java object in JSON. */
export type Serialiser = (object: JavaObject) => Value;

interface Walk {
  size: number;
  characters: number;
  readonly serialise: Serialiser;
}

const TOTAL_CHARACTERS = 5 * LIMITS.textLength;

const SHORT_LIST = 1000;

const isSmall = (item: Value): boolean =>
  typeof item === 'number' || typeof item === 'boolean' || (typeof item === 'string' && item.length < SHORT_LIST);

const AS_ORCA_STORES: Serialiser = (object) => object.serialise();

/** Turns what an expression made into JSON values. What is JSON already is returned as it is. */
export function toJsonValue(value: Value, serialise = AS_ORCA_STORES): JsonValue {
  if (Array.isArray(value) && value.length < SHORT_LIST && value.every(isSmall)) return value as JsonValue;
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
  if (Array.isArray(value)) return mapItems(value, (item) => convert(item, depth + 1, walk));
  if (!(value instanceof JavaObject)) return mapValues(value, (item) => convert(item, depth + 1, walk));
  const written = walk.serialise(value);
  return written === value ? value : convert(written, depth + 1, walk);
}
