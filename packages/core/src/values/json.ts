import type { z } from 'zod';
import { UsageError } from '../errors.ts';
import type { Values } from '../model/execution.ts';

const MAX_DEPTH = 200;

/** Whether a value is an object as JSON has them: no array, and no instance of a class. */
export function isValues(value: unknown): value is Values {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // The second test accepts the plain objects of another realm, as test runners make them.
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Sets a key as data, even `__proto__`. */
export function setValue(target: Values, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Writes a path as JavaScript would: `context.runs[0]["a b"]`. */
export function formatPath(path: readonly PropertyKey[]): string {
  const steps = path.map((step, index) => {
    if (typeof step !== 'string') return `[${String(step)}]`;
    if (!/^[A-Za-z_$][\w$-]*$/.test(step)) return `[${JSON.stringify(step)}]`;
    return index === 0 ? step : `.${step}`;
  });
  return steps.join('');
}

function refuse(path: readonly PropertyKey[], what: string, advice: string): never {
  throw new UsageError(`${formatPath(path.slice(0, 12))} is ${what}, which would not survive JSON. ${advice}`);
}

function refuseValue(value: unknown, path: readonly PropertyKey[]): never {
  if (typeof value === 'number' || value === undefined) refuse(path, String(value), 'Store null instead.');
  if (typeof value === 'bigint') refuse(path, 'a bigint', 'Store it as text.');
  if (value instanceof Date) refuse(path, 'a Date', 'Store date.toISOString() or date.getTime().');
  if (value instanceof Promise) refuse(path, 'a Promise', 'Is an await missing?');
  const what = typeof value === 'object' ? `an instance of ${value?.constructor?.name}` : `a ${typeof value}`;
  refuse(path, what, 'Store plain objects, arrays, text, numbers, booleans and null.');
}

function copy(value: unknown, path: PropertyKey[], parents: unknown[]): unknown {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
  if (typeof value === 'number' && Number.isFinite(value)) return value === 0 ? 0 : value;
  if (!Array.isArray(value) && !isValues(value)) refuseValue(value, path);
  if (parents.includes(value)) refuse(path, 'a circular reference', 'Store a copy without the cycle.');
  if (parents.length >= MAX_DEPTH) refuse(path, `nested over ${MAX_DEPTH} levels deep`, 'Store something flatter.');

  const copyChild = (child: unknown, step: PropertyKey): unknown => {
    path.push(step);
    const copied = copy(child, path, parents);
    path.pop();
    return copied;
  };
  parents.push(value);
  let result: unknown[] | Values;
  if (Array.isArray(value)) {
    result = Array.from(value, copyChild);
  } else {
    result = {};
    for (const key of Object.keys(value)) {
      if (value[key] !== undefined) setValue(result, key, copyChild(value[key], key));
    }
  }
  parents.pop();
  return result;
}

/**
 * Copies a value as a trip through JSON would, and refuses what that trip would change, naming its path from `name`.
 * A key whose value is `undefined` is left out, since it reads back the same.
 */
export function copyJson<Value>(value: Value, name: string): Value {
  return copy(value, [name], []) as Value;
}

/** One line for each thing that a schema refused, starting with its path below `root`. */
export function describeIssues(error: Pick<z.ZodError, 'issues'>, root: readonly PropertyKey[] = []): string[] {
  return error.issues.map((issue) => {
    const place = formatPath([...root, ...issue.path]);
    const missing = issue.code === 'invalid_type' && issue.message.endsWith('received undefined');
    const problem = missing ? `missing (expected ${issue.expected})` : issue.message.replace(/^Invalid input: /, '');
    return place === '' ? problem : `${place}: ${problem}`;
  });
}
