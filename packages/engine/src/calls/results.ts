import { type TaskResult, type TaskStatus, UsageError, type Values } from '@org/core';
import { copyJson, didYouMean, isValues, messageOf, setValue } from '@org/core/runtime';
import { keysOf, parseJson, setKey, stringifyJson } from '@org/expression';
import type { Changes } from '../turns/changes.ts';
import { isBuiltin } from '../turns/runtime.ts';
import { BIND_ARTIFACTS_CLASS, type CallSite, describeSite } from './call-site.ts';
import { checkFields, defaultOutputs } from './schemas.ts';

const STATUSES: readonly TaskStatus[] = [
  'RUNNING',
  'SUCCEEDED',
  'TERMINAL',
  'FAILED_CONTINUE',
  'STOPPED',
  'CANCELED',
  'SKIPPED',
  'REDIRECT',
];

const FIELDS = ['status', 'context', 'outputs', 'message'];

function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 80));
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  return Array.isArray(value) ? 'a list' : 'an object';
}

/** As Orca's store would give it back: null entries are gone, and number boxes are kept. */
function copyAsOrca(values: Values): Values {
  const copy: Values = {};
  for (const key of keysOf(values)) {
    const value = values[key] ?? undefined;
    setKey(copy, key, typeof value === 'object' ? parseJson(stringifyJson(value, { omitNulls: true })) : value);
  }
  return copy;
}

/** Copies what a stage's code returns for a context or outputs. A key set to `undefined` stays so. */
export function takeValues(values: unknown, name: string, site: CallSite): Values {
  if (!isValues(values))
    throw new UsageError(`${describeSite(site)} gave ${show(values)} as "${name}". Give a plain object.`);
  if (isBuiltin(site.definition)) return copyAsOrca(values);
  try {
    const copy = copyJson(values, name);
    for (const key of Object.keys(values)) if (values[key] === undefined) setValue(copy, key, undefined);
    return copy;
  } catch (error) {
    throw new UsageError(`${describeSite(site)}: ${messageOf(error)}`, { cause: error });
  }
}

/** Checks what a hook returned, which may be nothing. */
export function checkChanges(returned: unknown, site: CallSite): Changes {
  const changes: Changes = {};
  if (!isValues(returned)) return changes;
  for (const name of ['context', 'outputs'] as const) {
    if (returned[name] === undefined) continue;
    changes[name] = takeValues(returned[name], name, site);
    checkFields(changes[name], name, site);
  }
  if (returned.message != null) changes.message = messageOf(returned.message);
  return changes;
}

function isLastOwnTask({ stage, model }: CallSite): boolean {
  return model === stage.tasks.findLast((task) => task.implementingClass !== BIND_ARTIFACTS_CLASS);
}

function checkStatus(returned: unknown, site: CallSite): TaskStatus {
  const advice = 'Return TaskResult.succeeded(), TaskResult.running() or another TaskResult.';
  if (!isValues(returned) || returned.status === undefined) {
    const what = isValues(returned) ? 'an object with no status' : returned === undefined ? 'nothing' : show(returned);
    throw new UsageError(`${describeSite(site)} returned ${what}. ${advice}`);
  }
  const status = returned.status as TaskStatus;
  if (!STATUSES.includes(status)) {
    const hint = didYouMean(String(status), STATUSES) || ` Use one of ${STATUSES.join(', ')}.`;
    throw new UsageError(`${describeSite(site)} returned the status ${show(status)}, which no task may return.${hint}`);
  }
  if (status === 'REDIRECT' && !site.stage.tasks.some((task) => task.loopStart)) {
    throw new UsageError(
      `${describeSite(site)} returned REDIRECT, but the stage has no loop. Put it in { loop: [ … ] }.`,
    );
  }
  for (const key in returned) {
    if (FIELDS.includes(key)) continue;
    const hint = didYouMean(key, FIELDS) || ' Put it under "context" or "outputs".';
    throw new UsageError(`${describeSite(site)} returned a result with "${key}", which would be lost.${hint}`);
  }
  return status;
}

/** Checks what a task returned. */
export function checkResult(returned: unknown, site: CallSite): TaskResult {
  const status = checkStatus(returned, site);
  const result = checkChanges(returned, site) as TaskResult;
  result.status = status;
  const defaults = status === 'SUCCEEDED' && isLastOwnTask(site) && defaultOutputs(site);
  if (defaults) result.outputs = { ...takeValues(defaults, 'outputs', site), ...result.outputs };
  return result;
}
