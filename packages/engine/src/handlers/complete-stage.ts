import { type ExecutionStatus, isComplete, isFailure, isHalt, type StageExecution } from '@org/core';
import { reportError, toException } from '../calls/error-report.ts';
import { siteIfKnown } from '../calls/invoke.ts';
import { warnOfMissingOutputs } from '../calls/schemas.ts';
import { warnOfUnresolved } from '../evaluation/report-expressions.ts';
import { failsOnExpressions, recordFailedExpressions } from '../evaluation/summary.ts';
import { letsPass } from '../graph/stage-graph.ts';
import { firstOf, planAfterStages, planFailureStages } from '../planning/synthetic-stages.ts';
import type { ErrorReport } from '../ports/events.ts';
import type { MessageOf } from '../ports/queue.ts';
import { mergeContext } from '../turns/changes.ts';
import type { StageTarget } from '../turns/handler.ts';
import { failureStatus, isManuallySkipped, settingOf } from '../turns/settings.ts';
import type { Turn } from '../turns/turn.ts';
import { explainStage } from './reasons.ts';

function endStage(
  turn: Turn,
  stage: StageExecution,
  status: ExecutionStatus,
  { reason, error }: { reason?: string; error?: ErrorReport },
): void {
  stage.status = status;
  stage.endTime = turn.now;
  turn.save(stage);
  if (reason !== turn.progressOf(stage).reason) turn.track(stage, { reason });
  const { id: stageId, name, outputs } = stage;
  turn.events.push({ type: 'stageEnded', stageId, stage: name, status, outputs, reason, error });
}

/** Moves on from a stage that lets the pipeline go on. */
function startNext(turn: Turn, stage: StageExecution): void {
  const downstream = turn.graph.downstream(stage);
  for (const { id } of downstream) turn.send({ type: 'StartStage', stageId: id });
  if (downstream.length > 0) return;
  const { parentStageId: stageId, syntheticStageOwner: phase } = stage;
  if (stageId && phase) turn.ensure({ type: 'ContinueParentStage', stageId, phase });
  else turn.send({ type: 'CompleteExecution' });
}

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
  // A task that was skipped, or whose precondition did not hold, owes no outputs.
  const site =
    status === 'SUCCEEDED' && stage.tasks.every((task) => task.status === 'SUCCEEDED') && siteIfKnown(turn, stage);
  if (site) warnOfMissingOutputs(site, site.definition.outputs, stage.outputs);
  endStage(turn, stage, status, { reason: explainStage(turn, stage, status), error });
  moveOn(turn, stage);
}

const KEPT = new Set(['SUCCEEDED', 'TERMINAL', 'FAILED_CONTINUE']);

export function skipStage({ turn, stage }: StageTarget, { reason }: MessageOf<'SkipStage'>): void {
  const byHand = isManuallySkipped(turn, stage);
  if (stage.status === 'SKIPPED') return;
  if (stage.status !== 'RUNNING' && stage.status !== 'NOT_STARTED' && !byHand) return;
  for (const child of byHand ? turn.graph.descendants(stage) : []) {
    if (KEPT.has(child.status)) continue;
    if (child.status !== 'SKIPPED') endStage(turn, child, 'SKIPPED', { reason });
    // Orca ends again even a stage that its condition had skipped.
    child.endTime = turn.now;
    turn.save(child);
  }
  if (turn.progressOf(stage).user) turn.track(stage, { user: undefined });
  endStage(turn, stage, 'SKIPPED', { reason });
  startNext(turn, stage);
}

const RECHECK_MS = 5000;

export function continueParentStage({ turn, stage }: StageTarget, message: MessageOf<'ContinueParentStage'>): void {
  const statuses = turn.graph.children(stage, message.phase).map((child) => child.status);
  const isBefore = message.phase === 'STAGE_BEFORE';
  const [task] = stage.tasks;
  if (!statuses.every(isBefore ? letsPass : isComplete)) {
    // The last of several parallel stages finds this message waiting, so the parent goes on up to five seconds late.
    if (!isBefore || !statuses.some(isHalt)) turn.recheck(message, RECHECK_MS);
  } else if (!isBefore || task === undefined) {
    turn.send({ type: 'CompleteStage', stageId: stage.id });
  } else if (task.status === 'NOT_STARTED') {
    turn.send({ type: 'StartTask', stageId: stage.id, taskId: task.id });
  }
}
