import type { Values } from '@org/core';
import { inHashOrder, isMap, keysOf, setKey } from '@org/expression';

const stored = new WeakSet<Values>();

function rebuild(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(rebuild);
  return isMap(value) ? asStored(value) : value;
}

/** Orca's evaluation copies every map of a context into a `HashMap`. `#toJson` and webhooks then show that order of keys. */
export function asStored(values: Values): Values {
  if (stored.has(values)) return values;
  const result: Values = {};
  for (const key of inHashOrder(keysOf(values), (each) => each)) setKey(result, key, rebuild(values[key]));
  stored.add(result);
  return result;
}
