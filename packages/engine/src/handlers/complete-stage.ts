import { type ExecutionStatus, isComplete, isFailure, isHalt, type StageExecution } from '@org/core';
import { mergeContext } from '../calls/changes.ts';
import { reportError, toException } from '../calls/error-report.ts';
import { failsOnExpressions, recordFailedExpressions } from '../evaluation/summary.ts';
import { warnOfUnresolved } from '../evaluation/telling.ts';
import { explainStage } from '../events/reasons.ts';
import { failureStatus, settingOf } from '../graph/settings.ts';
import { letsPass } from '../graph/stage-graph.ts';
import { firstOf, planAfterStages, planFailureStages } from '../planning/synthetic-stages.ts';
import type { MessageOf } from '../ports/messages.ts';
import type { Turn } from '../turns/turn.ts';
import { endStage, startNext } from './end-stage.ts';
import type { StageTarget } from './handler.ts';

function statusOfParts(turn: Turn, stage: StageExecution): ExecutionStatus {
  const statuses = [...turn.graph.children(stage), ...stage.tasks].map((part) => part.status);
  if (stage.context.beforeStagePlanningFailed === true) statuses.push(failureStatus(turn, stage));
  if (statuses.length === 0) return 'NOT_STARTED';
  if (statuses.includes('TERMINAL')) return failureStatus(turn, stage);
  const worst = (['STOPPED', 'CANCELED', 'FAILED_CONTINUE'] as const).find((status) => statuses.includes(status));
  if (worst) return worst;
  if (statuses.every(letsPass)) return 'SUCCEEDED';
  const afterStages = turn.graph.children(stage, 'STAGE_AFTER');
  return afterStages.some((after) => after.status === 'NOT_STARTED') ? 'RUNNING' : 'TERMINAL';
}

/** The `after` or `onFailure` stages that must run before the stage can end with this status. */
async function stagesStillToRun(turn: Turn, stage: StageExecution, status: ExecutionStatus): Promise<StageExecution[]> {
  if (isComplete(status) && isHalt(status)) {
    const planned = isFailure(status) && (await planFailureStages(turn, stage));
    return planned ? firstOf(turn, stage, 'STAGE_AFTER') : [];
  }
  if (firstOf(turn, stage, 'STAGE_AFTER').length === 0) planAfterStages(turn, stage);
  return firstOf(turn, stage, 'STAGE_AFTER').filter((after) => after.status === 'NOT_STARTED');
}

function moveOn(turn: Turn, stage: StageExecution): void {
  const { parentStageId, status } = stage;
  const siblingsGoOn = settingOf(turn, stage, 'allowSiblingStagesToContinueOnFailure') === true;
  if (status === 'FAILED_CONTINUE' && parentStageId && !siblingsGoOn) {
    turn.send({ type: 'CompleteStage', stageId: parentStageId });
  } else if (letsPass(status)) {
    startNext(turn, stage);
  } else {
    turn.send({ type: 'CancelStage', stageId: stage.id });
    turn.send(parentStageId ? { type: 'CompleteStage', stageId: parentStageId } : { type: 'CompleteExecution' });
  }
}

export async function completeStage({ turn, stage }: StageTarget, message: MessageOf<'CompleteStage'>): Promise<void> {
  if (stage.status !== 'RUNNING' && stage.status !== 'NOT_STARTED') return;
  // Failed expressions halt the pipeline whatever the stage's failure option says.
  let status = failsOnExpressions(stage) ? 'TERMINAL' : statusOfParts(turn, stage);
  let { error } = message;
  try {
    const next = await stagesStillToRun(turn, stage, status);
    for (const { id } of next) turn.send({ type: 'StartStage', stageId: id });
    if (next.length > 0) return;
    if (status === 'NOT_STARTED') status = 'SKIPPED';
  } catch (thrown) {
    error = reportError(thrown, turn.runtime.secrets);
    mergeContext(turn, stage, { exception: toException(error, `${stage.name}:ConstructAfterStages`, turn.now) });
    turn.track(stage, { reason: error.message });
    status = 'TERMINAL';
  }
  recordFailedExpressions(turn, stage);
  warnOfUnresolved(turn, stage);
  endStage(turn, stage, status, { reason: explainStage(turn, stage, status), error });
  moveOn(turn, stage);
}
