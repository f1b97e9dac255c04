import type { StageExecution, Values } from '@org/core';
import { isValues } from '@org/core/runtime';
import type { TemplateRecord } from '@org/expression';
import { mergeContext } from '../turns/changes.ts';
import type { Turn } from '../turns/turn.ts';

/** The key of a context under which Orca lists the expressions that failed. */
export const SUMMARY = 'expressionEvaluationSummary';

/** After a pass with no failure, Orca forgets the failures of those expressions only that the pass tried again. */
export function updatedSummary(summary: unknown, records: readonly TemplateRecord[]): unknown {
  if (!isValues(summary)) return summary;
  const tried = new Set(records.map(({ key }) => key));
  return Object.fromEntries(Object.entries(summary).filter(([key]) => !tried.has(key)));
}

function failuresOf({ context }: StageExecution): unknown[] {
  const summary = context[SUMMARY];
  return isValues(summary) ? Object.values(summary).flat() : [];
}

export function failsOnExpressions(stage: StageExecution): boolean {
  return stage.context.failOnFailedExpressions === true && failuresOf(stage).length > 0;
}

/** Orca adds an `exception` to a stage for its failed expressions, even when the stage succeeds. */
export function recordFailedExpressions(turn: Turn, stage: StageExecution): void {
  const descriptions = failuresOf(stage).map((failure) => (failure as Values | null)?.description);
  if (descriptions.length === 0) return;
  const earlier = stage.context.exception as { details?: { errors?: unknown } } | undefined;
  const errors = [earlier?.details?.errors ?? [], descriptions].flat();
  const details = earlier ? { errors } : { error: 'Failed Expression Evaluation', errors };
  mergeContext(turn, stage, { exception: { details } });
}
