import { isComplete } from '@org/core';
import { explainCancel, tellExecutionEnded } from '../events/reasons.ts';
import { pollNow } from '../handlers/cancel-stage.ts';
import { resumeStages } from '../handlers/pause-and-resume.ts';
import type { Turn } from '../turns/turn.ts';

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
    tellExecutionEnded(turn, explainCancel(execution));
  }
  resumeStages(turn);
  for (const stage of execution.stages) {
    pollNow(turn, stage);
    if (stage.status !== 'NOT_STARTED') turn.stopped.push(stage);
  }
}
