import { StageKitError, type StageView, type Values } from '@org/core';
import { getKey, isMap, NumberBox, stringifyJson } from '@org/expression';
import { engineOf } from '../ports/builtin-stage.ts';

// These read a context as Jackson fills a Java class from it: text may stand for a number or a flag, and any other
// mismatch fails the stage.

export function isNumber(value: unknown): value is number | NumberBox {
  return typeof value === 'number' || value instanceof NumberBox;
}

export function refuseSetting(key: string, value: unknown, wanted: string): never {
  const shown = stringifyJson(value).slice(0, 200);
  const cause = typeof value === 'string' && value.includes('${') ? ' Its expression did not resolve.' : '';
  throw new StageKitError(`"${key}" must be ${wanted}, but is ${shown}.${cause}`);
}

function isBlank(value: unknown): boolean {
  return value == null || (typeof value === 'string' && ['', 'null'].includes(value.trim()));
}

function toInteger(value: unknown, key: string): number | undefined {
  if (isBlank(value)) return undefined;
  if (isNumber(value)) return Math.trunc(Number(value));
  if (typeof value === 'string' && /^[+-]?\d+$/.test(value.trim())) return Number(value);
  return refuseSetting(key, value, 'a whole number');
}

export function readInteger(values: Values, key: string): number | undefined {
  return toInteger(getKey(values, key), key);
}

export function readFlag(values: Values, key: string): boolean {
  const value = getKey(values, key);
  if (isBlank(value)) return false;
  if (typeof value === 'boolean') return value;
  if (Number.isInteger(value)) return value !== 0;
  if (typeof value === 'string' && /^(true|True|TRUE|false|False|FALSE)$/.test(value.trim())) return /t/i.test(value);
  return refuseSetting(key, value, 'true or false');
}

export function readText(values: Values, key: string): string | undefined {
  const value = getKey(values, key);
  if (value == null || typeof value === 'string') return value ?? undefined;
  return isNumber(value) || typeof value === 'boolean' ? stringifyJson(value) : refuseSetting(key, value, 'text');
}

export function readMap(values: Values, key: string): Values | undefined {
  const value = getKey(values, key);
  if (value == null) return undefined;
  return isMap(value) ? value : refuseSetting(key, value, 'a map');
}

function readList(values: Values, key: string): unknown[] | undefined {
  const value = getKey(values, key);
  if (value == null) return undefined;
  return Array.isArray(value) ? (value as unknown[]) : refuseSetting(key, value, 'a list');
}

export function readMaps(values: Values, key: string): Values[] | undefined {
  return readList(values, key)?.map((item) => (isMap(item) ? item : refuseSetting(key, item, 'a list of maps')));
}

export function readIntegers(values: Values, key: string): number[] | undefined {
  return readList(values, key)?.flatMap((item) => toInteger(item, key) ?? []);
}

/** Orca's `context.get`: a key that the context lacks comes from the nearest ancestor that has such an output. */
export function ownOrInherited(view: StageView, key: string): unknown {
  const engine = engineOf(view);
  const own = getKey(engine.context, key);
  if (own != null) return own;
  const [inherited] = engine.inherited(key);
  if (inherited != null) {
    engine.warn(
      'inherited-key',
      `The context of "${view.stage.name}" has no "${key}", so an upstream output was used.`,
    );
  }
  return inherited;
}
