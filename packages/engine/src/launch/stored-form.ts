import { parseJson, stringifyJson } from '@org/expression';

/** A copy as Orca's store would give it back: the null entries of maps are gone, and number boxes are kept. */
export function storedForm<Value>(value: Value): Value {
  return parseJson(stringifyJson(value, { omitNulls: true })) as Value;
}
