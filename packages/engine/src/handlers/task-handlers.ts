import { isComplete, isHalt, type StageExecution } from '@org/core';
import { evaluateInPlace } from '../evaluation/evaluate-context.ts';
import type { MessageOf } from '../ports/queue.ts';
import { type Attempt, attemptTask, cancelTask } from '../tasks/attempt.ts';
import { concludeAttempt } from '../tasks/conclude.ts';
import type { Finish, TaskTarget } from '../turns/handler.ts';
import { isManuallySkipped } from '../turns/settings.ts';
import type { Turn } from '../turns/turn.ts';

export async function startTask({ turn, stage, task }: TaskTarget): Promise<void> {
  task.status = 'RUNNING';
  task.startTime = turn.now;
  await evaluateInPlace(turn, stage);
  turn.save(stage);
  turn.track(stage, { attempts: 0, backoffMs: 0, preconditionsMet: false });
  turn.events.push({ type: 'taskStarted', stageId: stage.id, stage: stage.name, task: task.name });
  turn.send({ type: 'RunTask', stageId: stage.id, taskId: task.id });
}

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

/** Orca goes back to the start of the stage's first loop, even from a later one. */
function repeatLoop(turn: Turn, stage: StageExecution): void {
  const start = stage.tasks.findIndex((task) => task.loopStart);
  const loop = stage.tasks.slice(start, stage.tasks.findLastIndex((task) => task.loopEnd) + 1);
  for (const task of loop) {
    task.status = 'NOT_STARTED';
    delete task.endTime;
  }
  turn.track(stage, { round: (turn.progressOf(stage).round ?? 0) + 1 });
  if (loop[0]) turn.send({ type: 'StartTask', stageId: stage.id, taskId: loop[0].id });
}

export async function completeTask(target: TaskTarget, message: MessageOf<'CompleteTask'>): Promise<void> {
  const { turn, stage, task } = target;
  const { stageId, status, reason, error } = message;
  task.status = status;
  task.endTime = turn.now;
  await evaluateInPlace(turn, stage);
  turn.save(stage);
  if (reason !== undefined) turn.track(stage, { reason });
  turn.events.push({ type: 'taskEnded', stageId, stage: stage.name, task: task.name, status, reason, error });

  const next = stage.tasks[stage.tasks.indexOf(task) + 1];
  if (status === 'REDIRECT') {
    repeatLoop(turn, stage);
  } else if (isManuallySkipped(turn, stage)) {
    const top = turn.graph.topLevel(stage);
    const by = top.lastModified ? ` by ${top.lastModified.user}` : '';
    turn.send({ type: 'SkipStage', stageId: top.id, reason: `It was skipped by hand${by}.` });
  } else if (next === undefined || isHalt(status)) {
    turn.send({ type: 'CompleteStage', stageId });
  } else {
    // A failure that the stage ignores does not end it: Orca runs its remaining tasks.
    turn.send({ type: 'StartTask', stageId, taskId: next.id });
  }
}
