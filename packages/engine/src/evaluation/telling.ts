import type { StageExecution } from '@org/core';
import { formatPath } from '@org/core/runtime';
import { formatFailure, type TemplateRecord } from '@org/expression';
import { describeInheritance, isNews, warn } from '../events/warnings.ts';
import type { Turn } from '../turns/turn.ts';

/** The expressions that failed in each stage's latest pass. */
const unresolved = new WeakMap<StageExecution, readonly TemplateRecord[]>();

export function tellExpressions(turn: Turn, stage: StageExecution, records: readonly TemplateRecord[]): void {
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
