import type { StageExecution, Values } from '@org/stage-kit';
import { isValues } from '@org/stage-kit/loader';
import type { ExpressionData, StageData } from './report-data.ts';

const mapOf = (value: unknown): Values => (isValues(value) ? value : {});
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

function reasonOf({ context, status }: StageExecution): string | undefined {
  const { errors, error } = mapOf(mapOf(context.exception).details);
  const recorded = listOf(errors).join('\n') || error || context.error;
  if (typeof recorded === 'string') return recorded;
  if (status !== 'SKIPPED') return undefined;
  if (context.manualSkip === true) return 'Someone skipped it.';
  const { expression } = mapOf(context.stageEnabled);
  return expression === undefined ? undefined : `Its condition was not true: ${String(expression)}`;
}

/** Orca keeps the source of an expression only where it failed. */
function failedExpressionsOf({ context }: StageExecution): ExpressionData[] {
  return Object.entries(mapOf(context.expressionEvaluationSummary)).map(([source, failures]) => ({
    source,
    failure: listOf(failures)
      .map((failure) => mapOf(failure).description)
      .join('\n'),
    origins: [],
    atLaunch: false,
  }));
}

/** What a saved execution, which has no events, says of one of its stages. */
export function describeSavedStage(stage: StageExecution): StageData {
  return {
    stubbed: false,
    reason: reasonOf(stage),
    warnings: [],
    tasks: stage.tasks.map(({ name, status, startTime, endTime }) => ({
      name,
      status,
      start: startTime,
      end: endTime,
    })),
    requests: { entries: [], omitted: 0 },
    logs: { entries: [], omitted: 0 },
    expressions: failedExpressionsOf(stage),
  };
}
