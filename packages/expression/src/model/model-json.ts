import { ELEMENT_COST, spend } from '../evaluation/budget.ts';
import { mergeMaps } from '../values/maps.ts';
import { isMap, type Value, type ValueMap } from '../values/value.ts';
import { MODEL_FIELDS } from './model-fields.ts';

/** An object of the model as Orca writes it: the fields of its class in order, with their defaults, then the rest. */
export function modelJson(type: string, data: ValueMap, withNulls: boolean): ValueMap {
  const fields: ValueMap = {};
  for (const field of MODEL_FIELDS[type] ?? []) {
    const [fieldType = '', key = ''] = field.split(' ');
    const value = fieldJson(fieldType, data[key] ?? null, withNulls);
    if (value !== null || withNulls) fields[key] = value;
    spend(ELEMENT_COST);
  }
  return mergeMaps(fields, data, fields);
}

function fieldJson(type: string, json: Value, withNulls: boolean): Value {
  const itemType = /^List<(\w+)>/.exec(type)?.[1];
  if (itemType && Array.isArray(json)) return json.map((item) => fieldJson(itemType, item, withNulls));
  if (isMap(json) && Object.hasOwn(MODEL_FIELDS, type)) return modelJson(type, json, withNulls);
  if (json !== null) return json;
  if (type.startsWith('List') || type === 'Collection') return [];
  return { boolean: false, int: 0, Map: {}, ExecutionStatus: 'NOT_STARTED' }[type] ?? null;
}
