import { StageKitError } from '@org/core';
import { messageOf } from '@org/core/runtime';
import { getKey, isMap, toPlain } from '@org/expression';

/** `.length()`, `.name`, `[0]` or `['name']`: the steps that lead to one value. */
const STEP = /\.(?:length|size)\(\)|\.([^\s.[(*]+)|\.?\[\s*(?:(-?\d+)|'([^']*)'|"([^"]*)")\s*\]/gy;

function follow(value: unknown, [, name, index, single, double]: RegExpExecArray): unknown {
  const key = name ?? single ?? double;
  if (key !== undefined) return isMap(value) ? getKey(value, key) : undefined;
  if (index !== undefined) return Array.isArray(value) ? value.at(Number(index)) : undefined;
  return Array.isArray(value) || isMap(value) ? Object.keys(value).length : null;
}

/**
 * Reads a JSON path as Orca's library does. A plain path returns its value, or `undefined` when there is none. One with
 * a wildcard, a filter or `..` always returns a list, even of one match.
 */
export async function readJsonPath(body: unknown, given: string): Promise<unknown> {
  if (body == null) throw new StageKitError(`The reply has no body to read ${given} from.`);
  const path = given.trim().replace(/^(?![$@])/, '$.');
  const steps = [...path.slice(1).matchAll(STEP)];
  if (steps.map(([text]) => text).join('') === path.slice(1)) {
    return steps.reduce<unknown>((value, step) => (value === undefined ? value : follow(value, step)), body);
  }
  if (!/\*|\.\.|\[[^\]]*[?:,]/.test(path)) throw new StageKitError(`${given} is no JSON path.`);
  const { JSONPath } = await import('jsonpath-plus');
  try {
    return JSONPath<unknown[] | undefined>({ path, json: toPlain(body), eval: 'safe', wrap: true }) ?? [];
  } catch (error) {
    throw new StageKitError(`The JSON path ${given} could not be read: ${messageOf(error)}`);
  }
}
