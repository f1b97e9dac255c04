import type { StageExecution } from '@org/core';
import { formatPath } from '@org/core/runtime';
import { compileCached, formatFailure, stringifyJson, type TemplateRecord } from '@org/expression';
import type { Turn } from '../turns/turn.ts';
import { describeInheritance, isNews, warn } from '../turns/warnings.ts';
import { scopeOf } from './environment.ts';

/** The expressions that failed in each stage's latest pass. */
const unresolved = new WeakMap<StageExecution, readonly TemplateRecord[]>();

export function reportExpressions(turn: Turn, stage: StageExecution, records: readonly TemplateRecord[]): void {
  for (const { path, source, value, failures, origins } of records) {
    for (const { name, stageName, contextOf } of origins) {
      if (contextOf !== undefined)
        warn(turn, stage, 'inherited-key', describeInheritance(contextOf, name, stageName), path);
    }
    const [first] = failures;
    if (!isNews(stage, `${first?.level}/${path.join('/')}/${source}`)) continue;
    const failure = first && { level: first.level, message: first.message, text: formatFailure(first) };
    turn.runtime.emit(turn.execution.id, {
      type: 'expression',
      stageId: stage.id,
      stage: stage.name,
      path,
      source,
      value,
      ...(failure && { failure }),
      ...(origins.length > 0 && { origins }),
    });
  }
}

export function noteFailures(stage: StageExecution, records: readonly TemplateRecord[]): void {
  const failed = records.filter(({ failures }) => failures.length > 0);
  if (failed.length > 0) unresolved.set(stage, failed);
  else unresolved.delete(stage);
}

/** Until a stage ends, a later pass may still resolve its expressions. */
export function warnOfUnresolved(turn: Turn, stage: StageExecution): void {
  for (const { path, value, failures } of unresolved.get(stage) ?? []) {
    const message = `${formatPath(path)} stayed as the text ${JSON.stringify(value)}: ${failures[0]?.message}`;
    warn(turn, stage, 'unresolved-expression', message, path);
  }
}

/** Tells of what `v3` evaluated at launch, and warns where waiting for the stage would have given something else. */
export function warnOfFixedValues(turn: Turn, stage: StageExecution): void {
  const { fixedAtLaunch } = turn.progressOf(stage);
  if (fixedAtLaunch === undefined) return;
  turn.track(stage, { fixedAtLaunch: undefined });

  for (const { source, result, ...place } of fixedAtLaunch) {
    const path = [...place.path];
    const told = { stageId: stage.id, stage: stage.name, path, source, value: result };
    turn.runtime.emit(turn.execution.id, { type: 'expression', ...told, atLaunch: true });
    // What reads the time or tosses a coin differs at any second look, whatever the version.
    let isFleeting = false;
    const onEffect = (): void => void (isFleeting = true);
    const later = compileCached(source).evaluate(
      scopeOf(turn, stage, { authenticated: true, withoutEffects: true, onEffect }),
    );
    const [then, now] = [stringifyJson(result), stringifyJson(later.result)];
    if (isFleeting || later.failures.length > 0 || then === now) continue;
    const message = `${formatPath(path)} was fixed at launch as ${then}, but ${source} is ${now} by now.`;
    warn(turn, stage, 'fixed-at-launch', `${message} Set the pipeline's "spelEvaluator" to "v4".`, path);
  }
}
