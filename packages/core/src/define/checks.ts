import { UsageError } from '../errors.ts';
import type { Values } from '../model/execution.ts';
import { toMillis, type Duration } from '../values/duration.ts';
import { isValues } from '../values/json.ts';
import { nearestName } from '../values/near-names.ts';

const DECLARATIONS = ['input', 'context', 'outputs', 'services'];
const TASK_HOOKS = ['onTimeout', 'onCancel'];
const TASK_MEMBERS = ['name', 'execute', 'backoff', 'timeout', 'overridableTimeout', 'preconditions', ...TASK_HOOKS];
const STAGE_HOOKS = ['cancel', 'prepareForRestart', 'authenticatedUser'];
const STAGE_PLANS = ['tasks', 'before', 'after', 'onFailure'];
const STAGE_MEMBERS = [
  'type',
  'label',
  'description',
  'cloudProvider',
  'canManuallySkip',
  ...STAGE_PLANS,
  ...STAGE_HOOKS,
];
const PLUGIN_MEMBERS = ['id', 'description', 'config', 'enabledBy', 'services', 'stages', 'functions'];

function isObject(value: unknown): value is Values {
  return typeof value === 'object' && value !== null;
}

function isSchema(value: unknown): value is Values {
  return isObject(value) && typeof value.safeParse === 'function';
}

/** Whether a schema, or one inside it, is from zod 3. Those have `safeParse`, but none of the `_zod` that is read here. */
function holdsZod3(value: unknown, seen = new Set<unknown>()): boolean {
  if (!isObject(value) || seen.has(value)) return false;
  seen.add(value);
  if (isSchema(value) && !('_zod' in value)) return true;
  if (!isSchema(value) && !isValues(value) && !Array.isArray(value)) return false;
  const parts = isSchema(value) ? (value._zod as { def: Values }).def : value;
  // A getter may stand for a recursive schema that is not defined yet. zod's own `shape` is read only when it is safe.
  return Object.entries(Object.getOwnPropertyDescriptors(parts)).some(([key, { value: part }]) =>
    holdsZod3(key === 'shape' ? shapeIn(parts) : part, seen),
  );
}

function shapeIn(definition: object): unknown {
  try {
    return (definition as Values).shape;
  } catch {
    return undefined;
  }
}

/** A definition is checked at each run, and its schemas do not change. */
const zod4Schemas = new WeakSet<object>();

function refuseZod3(schema: unknown, subject: string): void {
  if (!isObject(schema) || zod4Schemas.has(schema)) return;
  if (!holdsZod3(schema)) return void zod4Schemas.add(schema);
  throw new UsageError(`${subject} uses zod 3, but Stage Kit needs zod 4. Import { z } from '@org/stage-kit' instead.`);
}

function checkName(definition: unknown, key: string, what: string): asserts definition is Values {
  if (!isObject(definition)) throw new UsageError(`${what} must be an object, but is ${String(definition)}.`);
  const name = definition[key];
  if (typeof name !== 'string' || name.trim() === '') throw new UsageError(`${what} needs a "${key}" as text.`);
}

/** Stage files run unchecked by the compiler, and a misspelt `timeout` or `cancel` would be ignored in silence. */
function checkMembers(definition: Values, known: string[], owner: string): void {
  if (!isValues(definition)) return;
  const unknown = Object.keys(definition).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const near = nearestName(unknown, known) ?? known.find((name) => unknown.toLowerCase().includes(name));
  const advice = near === undefined ? `It may have: ${known.join(', ')}.` : `Did you mean "${near}"?`;
  throw new UsageError(`${owner} has an unknown member "${unknown}". ${advice}`);
}

function checkFunctions(definition: Values, names: string[], owner: string): void {
  const wrong = names.find((name) => definition[name] !== undefined && typeof definition[name] !== 'function');
  if (wrong !== undefined) throw new UsageError(`${owner}: "${wrong}" must be a function.`);
}

function checkDeclarations(definition: Values, owner: string): void {
  for (const key of ['input', 'context', 'outputs']) {
    const schema = definition[key];
    refuseZod3(schema, `${owner}: "${key}"`);
    if (schema === undefined || (isSchema(schema) && (key === 'input' || 'shape' in schema))) continue;
    throw new UsageError(`${owner}: "${key}" must be a zod schema of an object, such as z.object({ … }).`);
  }
  for (const [name, id] of Object.entries(definition.services ?? {})) {
    if (typeof id === 'symbol' || typeof id === 'function') continue;
    throw new UsageError(`${owner}: the service "${name}" must be a class or come from defineService().`);
  }
}

export function checkTask(task: unknown, place = 'A task'): void {
  checkName(task, 'name', place);
  const owner = `Task "${task.name}"`;
  checkMembers(task, [...TASK_MEMBERS, ...DECLARATIONS], owner);
  if (typeof task.execute !== 'function') throw new UsageError(`${owner} needs an "execute" function.`);
  checkFunctions(task, TASK_HOOKS, owner);
  checkDeclarations(task, owner);
  for (const key of ['backoff', 'timeout']) {
    const value = task[key];
    const isRule = key === 'backoff' && isObject(value) && 'delayMs' in value;
    if (value !== undefined && typeof value !== 'function' && !isRule)
      toMillis(value as Duration, `${owner}: "${key}"`);
  }
  const { preconditions = [] } = task;
  if (!Array.isArray(preconditions) || preconditions.some((each) => typeof each?.check !== 'function')) {
    throw new UsageError(`${owner}: "preconditions" must be a list of { description, check }.`);
  }
}

/** Checks a stage's list of tasks. A class is checked once it has been constructed. */
export function checkTaskNodes(nodes: unknown, owner: string): void {
  if (!Array.isArray(nodes)) throw new UsageError(`${owner}: "tasks" must be a list, or a function that returns one.`);
  nodes.forEach((node: unknown, index) => {
    if (isObject(node) && 'loop' in node) checkTaskNodes(node.loop, `A loop of ${owner}`);
    else if (typeof node !== 'function') checkTask(node, `${owner}: task ${index + 1}`);
  });
}

export function checkStage(stage: unknown, place = 'A stage'): void {
  checkName(stage, 'type', place);
  const owner = `Stage "${stage.type}"`;
  checkMembers(stage, [...STAGE_MEMBERS, ...DECLARATIONS], owner);
  checkFunctions(stage, STAGE_HOOKS, owner);
  checkDeclarations(stage, owner);
  if (STAGE_PLANS.every((key) => stage[key] === undefined)) throw new UsageError(`${owner} needs "tasks".`);
  if (stage.tasks !== undefined && typeof stage.tasks !== 'function') checkTaskNodes(stage.tasks, owner);
}

export function checkPlugin(plugin: unknown): void {
  checkName(plugin, 'id', 'A plugin');
  const owner = `Plugin "${plugin.id}"`;
  if (!/^[A-Za-z][\w.-]*$/.test(String(plugin.id))) {
    throw new UsageError(
      `${owner}: the id prefixes config keys, so use a letter, then letters, digits, "-", "_" or ".".`,
    );
  }
  checkMembers(plugin, PLUGIN_MEMBERS, owner);
  checkFunctions(plugin, ['services'], owner);
  const { config, enabledBy, stages } = plugin;
  refuseZod3(config, `${owner}: "config"`);
  if (config !== undefined && !isSchema(config)) throw new UsageError(`${owner}: "config" must be a zod schema.`);
  if (enabledBy !== undefined && !Object.hasOwn((config?.shape as object | undefined) ?? {}, String(enabledBy))) {
    throw new UsageError(`${owner} is enabled by "${String(enabledBy)}", which is not a key of its config schema.`);
  }
  if (!Array.isArray(stages)) throw new UsageError(`${owner} needs "stages", a list.`);
  stages.forEach((stage: unknown, index) => {
    if (typeof stage !== 'function') checkStage(stage, `${owner}: stage ${index + 1}`);
  });
}
