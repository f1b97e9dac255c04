import { isHalt, type StageExecution } from '@org/core';
import { evaluateInPlace } from '../evaluation/evaluate-context.ts';
import { isManuallySkipped } from '../graph/settings.ts';
import type { MessageOf } from '../ports/messages.ts';
import type { Turn } from '../turns/turn.ts';
import type { TaskTarget } from './handler.ts';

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
