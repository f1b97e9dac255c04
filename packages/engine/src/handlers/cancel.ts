import { isComplete, isHalt, type StageExecution } from '@org/core';
import { callStageHook } from '../calls/invoke.ts';
import { explainCancel } from '../tasks/attempt.ts';
import { applyChanges } from '../turns/changes.ts';
import type { Finish, StageTarget } from '../turns/handler.ts';
import type { Turn } from '../turns/turn.ts';
import { resumeStages } from './pause-and-resume.ts';
import { reportExecutionEnded } from './reasons.ts';

/** Makes a stage's running task poll now, and so notice what has happened. */
export function pollNow(turn: Turn, stage: StageExecution): void {
  if (stage.status !== 'RUNNING') return;
  for (const task of stage.tasks) {
    if (task.status === 'RUNNING') turn.hurry({ type: 'RunTask', stageId: stage.id, taskId: task.id });
  }
}

export async function cancelStage({ turn, stage }: StageTarget): Promise<Finish | undefined> {
  if (stage.status === 'RUNNING') {
    pollNow(turn, stage);
    for (const each of [stage, ...turn.graph.descendants(stage)]) turn.stopped.push(each);
  }
  // Orca calls the hook for every halt, a failure too, and an error in it changes nothing.
  if (!isHalt(stage.status)) return undefined;
  const outcome = await callStageHook(turn, stage, 'cancel');
  if (outcome === undefined) return undefined;
  return (later) => {
    if (outcome.kind === 'interrupted') later.turn.send(later.delivery.message);
    else if (outcome.kind === 'returned' && isHalt(later.stage.status)) {
      applyChanges(later.turn, later.stage, outcome.value);
    }
  };
}

/** Flags the execution. Each running task sees the flag at its next poll, which is brought forward. */
export function cancelExecution(turn: Turn, user: string, reason: string | undefined): void {
  const { execution } = turn;
  execution.canceled = true;
  execution.canceledBy = user;
  if (reason) execution.cancellationReason = reason;
  turn.saveExecution();

  const isIdle = execution.stages.every((stage) => isComplete(stage.status) || stage.status === 'NOT_STARTED');
  if (execution.status === 'NOT_STARTED' || (!isComplete(execution.status) && isIdle)) {
    // Orca sets no end time here.
    execution.status = 'CANCELED';
    reportExecutionEnded(turn, explainCancel(execution));
  }
  resumeStages(turn);
  for (const stage of execution.stages) {
    pollNow(turn, stage);
    if (stage.status !== 'NOT_STARTED') turn.stopped.push(stage);
  }
}
