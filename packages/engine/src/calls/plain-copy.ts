import type { Values } from '@org/core';
import { setValue } from '@org/core/runtime';
import { NumberBox } from '@org/expression';

function copy(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof NumberBox) return value.valueOf();
  if (Array.isArray(value)) return value.map(copy);
  const result: Values = {};
  for (const key of Object.keys(value)) setValue(result, key, copy((value as Values)[key]));
  return result;
}

/** A deep copy of stored JSON for a stage's author, who never sees a number box. */
export function plainCopy<Value>(value: Value): Value {
  return copy(value) as Value;
}
