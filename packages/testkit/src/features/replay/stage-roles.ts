import { isMap } from '@org/expression';
import { isComplete, type Stage, type StageExecution, type Values } from '@org/stage-kit';
import { settingsOf } from '../../harness/stage-execution.ts';

/** The user's own stages, by type. */
export type OwnStages = ReadonlyMap<string, Stage>;

/** Orca's stages that depend on nothing but the execution and the clock. */
const SELF_CONTAINED = ['wait', 'waitUntil', 'noop', 'evaluateVariables', 'checkPreconditions'];

/** The settings that Orca itself reads, whatever the stage's type. */
const ORCA_SETTINGS = [
  'alias',
  'failPipeline',
  'continuePipeline',
  'completeOtherBranchesThenFail',
  'stageEnabled',
  'stageTimeoutMs',
  'failOnFailedExpressions',
  'restrictExecutionDuringTimeWindow',
  'restrictedExecutionWindow',
];

/** What Orca, or a person through it, adds to a context during a run. */
const TRACES = [
  'exception',
  'expressionEvaluationSummary',
  'judgmentStatus',
  'judgmentInput',
  'lastModifiedBy',
  'manualSkip',
  'restartDetails',
  'startTime',
];

const keep = (values: Values, wanted: (key: string) => boolean): Values =>
  Object.fromEntries(Object.entries(values).filter(([key]) => wanted(key)));

function asksTheCloud({ context: { preconditions } }: StageExecution): boolean {
  return Array.isArray(preconditions) && preconditions.some((each) => isMap(each) && each.type === 'clusterSize');
}

/** Whether a replay runs a stage again, and does not take its result from the saved execution. */
export function runsAgain(stage: StageExecution, own: OwnStages): boolean {
  const { type, status, context } = stage;
  if (context.manualSkip === true || context.skipRemainingWait === true) return false;
  if (own.has(type) || type === 'manualJudgment') return true;
  const isUnderWay = status !== 'NOT_STARTED' && !isComplete(status);
  return SELF_CONTAINED.includes(type) && !isUnderWay && !asksTheCloud(stage);
}

/** Whether a stage got as far as its own work. One that a condition skipped did not. */
export function began({ status, context }: StageExecution): boolean {
  const wasDisabled = status === 'SKIPPED' && context.stageEnabled != null && context.manualSkip !== true;
  return status !== 'NOT_STARTED' && !wasDisabled;
}

/** What a stage that is not run again leaves in its context, apart from the settings that its pipeline gives. */
export function resultsOf({ context }: StageExecution, definition: Values): Values {
  return keep(
    context,
    (key) => !Object.hasOwn(definition, key) && !ORCA_SETTINGS.includes(key) && !TRACES.includes(key),
  );
}

/** The stage as its pipeline would have had it, as far as an evaluated context tells. */
export function definitionOf(stage: StageExecution, own: OwnStages): Values {
  const { type, name, refId, requisiteStageRefIds, context } = stage;
  const code = own.get(type);
  const identity = { type, name, refId, requisiteStageRefIds };
  const orcas = keep(context, (key) => ORCA_SETTINGS.includes(key));
  if (began(stage) && !runsAgain(stage, own)) return { ...identity, ...keep(orcas, (key) => key !== 'stageTimeoutMs') };
  const settings = code ? { ...orcas, ...settingsOf(stage, code) } : keep(context, (key) => !TRACES.includes(key));
  return { ...identity, ...settings, ...identity };
}
