import { isComplete } from '@org/core';
import { type Attempt, attemptTask, cancelTask } from '../tasks/attempt.ts';
import { concludeAttempt } from '../tasks/conclude.ts';
import { isManuallySkipped } from '../graph/settings.ts';
import type { Finish, TaskTarget } from './handler.ts';

function finishWith(attempt: Attempt, earlier: TaskTarget): Finish {
  return ({ turn, stage, delivery }) => {
    const task = stage.tasks.find(({ id }) => id === earlier.task.id);
    const wasHurried = delivery.hurried !== earlier.delivery.hurried;
    if (task?.status === 'RUNNING') concludeAttempt({ turn, stage, delivery, task }, attempt, wasHurried);
  };
}

export function runTask(target: TaskTarget): Promise<Finish> | undefined {
  const { turn, stage, task } = target;
  const { execution } = turn;
  const ids = { stageId: stage.id, taskId: task.id };
  if (execution.canceled) return cancelTask(target).then((attempt) => finishWith(attempt, target));

  if (isComplete(execution.status)) {
    // Orca does not call `onCancel` where another branch has ended the pipeline.
    const reason = `The pipeline had already ended as ${execution.status}.`;
    turn.send({ type: 'CompleteTask', ...ids, status: 'CANCELED', reason });
  } else if (execution.status === 'PAUSED') {
    turn.send({ type: 'PauseTask', ...ids });
  } else if (isManuallySkipped(turn, stage)) {
    turn.send({ type: 'CompleteTask', ...ids, status: 'SKIPPED' });
  } else {
    return attemptTask(target).then((attempt) => finishWith(attempt, target));
  }
  return undefined;
}
