import { spend } from '../diagnostics/limits.ts';
import { printed } from '../values/object-methods.ts';
import { isMap, type Value, type ValueMap } from '../values/value.ts';
import { statusNamed } from './execution-status.ts';
import { MODEL_FIELDS } from './model-fields.ts';
import { MODEL_METHODS, TRIGGER_METHODS } from './model-methods.ts';
import { ModelObject } from './model-object.ts';
import { type ClassDescription, type ClassLibrary, type Implementation, parseSignature } from './signature.ts';
import { triggerClass, triggerDefaults } from './triggers.ts';

export interface ModelClass extends ClassLibrary {
  readonly description: ClassDescription;
}

type Reader = (json: Value, execution: ValueMap) => Value;

const WITH_SETTERS = new Set(['PipelineExecution', 'StageExecution', 'TaskExecution', 'PausedDetails']);
const built = new Map<string, ModelClass>();

export const modelClassNames = (): string[] => [...Object.keys(MODEL_FIELDS), 'ExecutionStatus'];

/** A class of Orca's own model, made when it is first asked for. */
export function modelClass(name: string): ModelClass | undefined {
  if (!Object.hasOwn(MODEL_FIELDS, name) && name !== 'ExecutionStatus') return undefined;
  return built.get(name) ?? built.set(name, build(name)).get(name);
}

function build(name: string): ModelClass {
  const members: Record<string, Implementation | undefined> = {
    ...(name.endsWith('Trigger') ? TRIGGER_METHODS : {}),
    ...MODEL_METHODS[name],
  };
  for (const field of MODEL_FIELDS[name] ?? []) {
    const [type = '', key = ''] = field.split(' ');
    const declared = type.replace(/<.*/, '');
    const suffix = key.charAt(0).toUpperCase() + key.slice(1);
    const read = readerOf(type);
    const fallback = type === 'String' && name.endsWith('Trigger') ? (triggerDefaults(name)[key] ?? null) : null;
    const getter = ({ data, execution }: ModelObject): Value => read(data[key] ?? fallback, execution);
    members[`${declared} ${type === 'boolean' ? 'is' : 'get'}${suffix}()`] = getter;
    if (WITH_SETTERS.has(name)) members[`void set${suffix}(${declared})`] = undefined;
  }
  const implemented = Object.entries(members).filter(([, body]) => body !== undefined);
  const methods = Object.fromEntries(implemented.map(([signature, body]) => [parseSignature(signature).key, body]));
  const supertypes = name === 'ExecutionStatus' ? ['Enum', 'Comparable', 'CharSequence'] : [];
  const description = { name, supertypes, fields: [], constructors: [], methods: Object.keys(members) };
  return { description, methods, statics: methods };
}

/** How the JSON of a field becomes its Java value. */
function readerOf(type: string): Reader {
  if (type.startsWith('List<')) {
    const readItem = readerOf(type.slice(5, -1));
    return (json, execution) => {
      const items = Array.isArray(json) ? json : [];
      spend(items.length);
      return items.map((item) => readItem(item, execution));
    };
  }
  switch (type) {
    case 'String':
      return (json) => (json === null ? null : printed(json));
    case 'boolean':
      return (json) => json === true;
    case 'Map':
      return (json) => (isMap(json) ? json : {});
    case 'List':
    case 'Collection':
      return (json) => (Array.isArray(json) ? json : []);
    case 'ExecutionStatus':
      return (json) => statusNamed(printed(json ?? 'NOT_STARTED'));
    case 'Trigger':
      return readTrigger;
    case 'PipelineExecution':
      return (json) => (isMap(json) ? new ModelObject(type, json, json) : null);
    default:
      if (!Object.hasOwn(MODEL_FIELDS, type)) return (json) => json;
      return (json, execution) => (isMap(json) ? new ModelObject(type, json, execution) : null);
  }
}

function readTrigger(json: Value, execution: ValueMap): ModelObject {
  const trigger = isMap(json) ? json : {};
  return new ModelObject(triggerClass(trigger), trigger, execution);
}
