import type { Execution, StageExecution } from '@org/core';
import { getKey } from '@org/expression';
import type { WarningKind } from '../ports/events.ts';
import type { Turn } from './turn.ts';

/** What has been reported about each stage. Another process may report it once more, which does no harm. */
const reported = new WeakMap<StageExecution, Set<string>>();

/** Whether this is news. Each poll would otherwise repeat what the first one found. */
export function isNews(stage: StageExecution, subject: string): boolean {
  const subjects = reported.get(stage) ?? new Set();
  if (subjects.has(subject)) return false;
  reported.set(stage, subjects.add(subject));
  return true;
}

export function forgetWarnings(stage: StageExecution): void {
  reported.delete(stage);
}

export function warn(
  turn: Turn,
  stage: StageExecution,
  kind: WarningKind,
  message: string,
  path?: (string | number)[],
): void {
  if (!isNews(stage, message)) return;
  turn.runtime.emit(turn.execution.id, { type: 'warning', stageId: stage.id, stage: stage.name, kind, message, path });
}

export function describeInheritance(stageName: string, key: string, ownerName: string): string {
  return `The context of "${stageName}" has no "${key}", so the output of "${ownerName}" was used.`;
}

export function warnOfInheritance(turn: Turn, stage: StageExecution, key: string, owner: StageExecution): void {
  if (owner.id === stage.id) return;
  warn(turn, stage, 'inherited-key', describeInheritance(stage.name, key, owner.name), [key]);
}

export function warnOfSettings(turn: Turn, stage: StageExecution): void {
  for (const key of ['stageTimeoutMs', 'backoffPeriodMs']) {
    const value = getKey(stage.context, key);
    if (typeof value !== 'string' || value === '') continue;
    const message = `${key} is the text ${JSON.stringify(value)}, which Orca ignores. Make it a number.`;
    warn(turn, stage, 'ignored-setting', message, [key]);
  }
}

/** The parts of a trigger that tasks commonly read, and that the webhook route does not send. */
const UNSENT = 'artifacts resolvedExpectedArtifacts payload buildInfo properties parentExecution tag branch hash'.split(
  ' ',
);

/** Makes a task's copy of an isolated execution warn when the task reads what the webhook did not bring. */
export function warnOfMissingParts(turn: Turn, stage: StageExecution, copy: Execution): Execution {
  function watch<Holder extends object>(holder: Holder, keys: readonly string[], prefix: string): Holder {
    return new Proxy(holder, {
      get(target, key) {
        if (typeof key === 'string' && keys.includes(key)) {
          const problem = `The stage read ${prefix}.${key}, but behind a webhook it sees no other stage, and only the trigger's type, user and parameters.`;
          warn(
            turn,
            stage,
            'hosted-differs',
            `${problem} Pass the value as input, or use the plugin route: testkit generate --target plugin.`,
          );
        }
        return Reflect.get(target, key) as unknown;
      },
    });
  }
  copy.trigger = watch(copy.trigger, UNSENT, 'execution.trigger');
  return watch(copy, ['stages'], 'execution');
}
