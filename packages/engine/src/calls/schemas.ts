import { UsageError, type Values } from '@org/core';
import { describeIssues, didYouMean, setValue } from '@org/core/runtime';
import { containsExpression, getKey, NumberBox } from '@org/expression';
import type { z } from 'zod';
import { settingOf } from '../turns/settings.ts';
import { warn } from '../turns/warnings.ts';
import { type CallSite, describeSite } from './call-site.ts';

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

function shapeOf({ task, definition }: CallSite, name: 'context' | 'outputs'): Record<string, z.ZodType> | undefined {
  return (task?.[name] ?? definition[name])?.shape;
}

function refuse(sentence: string, issues: readonly string[]): never {
  throw new UsageError(`${sentence}:${issues.length === 1 ? ' ' : '\n  '}${issues.join('\n  ')}`);
}

/** Whether zod could give something for an absent field. Asking it is slow where the result is an error. */
function mayHaveDefault(field: z.ZodType): boolean {
  return field._zod.optin !== undefined;
}

/** Checks what a call wants stored. The fields that it leaves out are other calls' business. */
export function checkFields(values: Values, name: 'context' | 'outputs', site: CallSite): void {
  const shape = shapeOf(site, name);
  if (shape === undefined) return;
  const issues: string[] = [];
  for (const key of Object.keys(values)) {
    const error = values[key] === undefined ? undefined : getKey(shape, key)?.safeParse(values[key]).error;
    if (error) issues.push(...describeIssues(error, [name, key]));
  }
  if (issues.length > 0) refuse(`${describeSite(site)} returned what its "${name}" schema refuses`, issues);
  if (name === 'outputs') warnOfUndeclaredOutputs(values, site);
}

function warnOfUndeclaredOutputs(outputs: Values, site: CallSite): void {
  const schemas = [site.task?.outputs, site.definition.outputs].filter((schema) => schema !== undefined);
  const isOpen = schemas.some(({ _zod: { def } }) => def.catchall && def.catchall._zod.def.type !== 'never');
  // `artifacts` is Orca's own output, which any stage may produce.
  const declared = ['artifacts', ...schemas.flatMap(({ shape }) => Object.keys(shape))];
  for (const key of isOpen ? [] : Object.keys(outputs)) {
    if (outputs[key] === undefined || declared.includes(key)) continue;
    const advice = didYouMean(key, declared) || ' Declare it, or use z.looseObject.';
    const message = `${describeSite(site)} wrote the output "${key}", which "outputs" does not declare.${advice}`;
    warn(site.turn, site.stage, 'output-schema', message);
  }
}

/** Warns of the outputs that a schema requires and that a stage or task has succeeded without. */
export function warnOfMissingOutputs(site: CallSite, schema: z.ZodObject | undefined, outputs: Values): void {
  for (const [key, field] of Object.entries<z.ZodType>(schema?.shape ?? {})) {
    if (getKey(outputs, key) !== undefined || field.safeParse(undefined).success) continue;
    const message = `${describeSite(site)} succeeded without the required output "${key}". Write it, or make it optional.`;
    warn(site.turn, site.stage, 'output-schema', message);
  }
}

/** The defaults of the outputs that the stage has not set, if there are any. */
export function defaultOutputs(site: CallSite): Values | undefined {
  const unset = Object.entries(shapeOf(site, 'outputs') ?? {}).filter(
    ([key]) => !Object.hasOwn(site.stage.outputs, key),
  );
  const defaults = unset.map(([key, field]) => [
    key,
    mayHaveDefault(field) ? field.safeParse(undefined).data : undefined,
  ]);
  const given = defaults.filter(([, value]) => value !== undefined);
  return given.length > 0 ? Object.fromEntries(given) : undefined;
}

/** A copy of the context for the stage's code, with the fields of its schema parsed. */
export function readContext(site: CallSite): Values {
  const context = plainCopy(site.context);
  const shape = shapeOf(site, 'context');
  for (const key in shape) {
    const field = shape[key] as z.ZodType;
    const value = getKey(context, key);
    if (value === undefined && !mayHaveDefault(field)) continue;
    const { data, error } = field.safeParse(value);
    if (error && value !== undefined) {
      refuse(`The context of stage "${site.stage.name}" fails its schema`, describeIssues(error, ['context', key]));
    }
    if (data !== undefined) setValue(context, key, data);
  }
  return context;
}

/** A context holds much that is no setting, so an object schema gets only its own keys, unless it asks for all. */
function settingsFor(schema: z.ZodType, { turn, stage, context }: CallSite): Values {
  const { shape, catchall } = schema._zod.def as { shape?: Record<string, z.ZodType>; catchall?: z.ZodType };
  const takesAll = shape === undefined || (catchall !== undefined && catchall._zod.def.type !== 'never');
  const settings = takesAll ? plainCopy(context) : {};
  for (const key in shape) {
    const value = settingOf(turn, stage, key, context);
    // Orca's store drops a null, so it counts as absent unless the schema wants it.
    const isAbsent = value === undefined || (value === null && !shape[key]?.safeParse(null).success);
    if (isAbsent) Reflect.deleteProperty(settings, key);
    else setValue(settings, key, plainCopy(value));
  }
  return settings;
}

export function readInput(site: CallSite): unknown {
  const schema = site.task?.input ?? site.definition.input;
  if (schema === undefined) return plainCopy(site.context);
  const settings = settingsFor(schema, site);
  const { data, error } = schema.safeParse(settings);
  if (error === undefined) return data;
  const issues = describeIssues(error).map((issue, index) => {
    const value = getKey(settings, String(error.issues[index]?.path[0]));
    const isText = typeof value === 'string' && containsExpression(value);
    return isText ? `${issue} (it is still the text ${JSON.stringify(value)})` : issue;
  });
  refuse(`The input of stage "${site.stage.name}" is invalid`, issues);
}
