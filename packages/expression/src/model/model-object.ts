import { ELEMENT_COST, spend } from '../diagnostics/limits.ts';
import { mergeMaps } from '../values/maps.ts';
import { equals, hashCode, printed } from '../values/object-methods.ts';
import { isMap, JavaObject, type Value, type ValueMap } from '../values/value.ts';
import { MODEL_FIELDS } from './model-fields.ts';
import { triggerAsMap } from './triggers.ts';

/** An object of the model as Orca writes it: the fields of its class in order, with their defaults, then the rest. */
function modelJson(type: string, data: ValueMap, withNulls: boolean): ValueMap {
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

/** An object of Orca's model: a view of its JSON that has only the getters of its Java class. */
export class ModelObject extends JavaObject {
  /** What its getters have given, by `Getter.slot`. */
  readonly known: (Value | undefined)[] = [];

  constructor(
    readonly type: string,
    readonly data: ValueMap,
    /** The execution that it is part of. */
    readonly execution: ValueMap,
  ) {
    super();
  }

  get className(): string {
    return this.type;
  }

  serialise(): Value {
    return this.type.endsWith('Trigger') ? triggerAsMap(this.data) : modelJson(this.type, this.data, false);
  }

  override toString(): string {
    if (this.type === 'StageExecution')
      return `Stage {id='${printed(this.data.id)}', executionId='${printed(this.execution.id)}'}`;
    return `${this.type}(${printed(modelJson(this.type, this.data, true)).slice(1, -1)})`;
  }

  override equals(other: Value): boolean {
    return other instanceof ModelObject && other.type === this.type && equals(this.data, other.data);
  }

  override hashCode(): number {
    return hashCode(this.data.id ?? this.data);
  }
}
