import { isHalt, type StageExecution } from '@org/core';
import { applyChanges } from '../calls/changes.ts';
import { callStageHook } from '../calls/stage-hooks.ts';
import type { Turn } from '../turns/turn.ts';
import type { Finish, StageTarget } from './handler.ts';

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
    else if (outcome.kind === 'answered' && isHalt(later.stage.status)) {
      applyChanges(later.turn, later.stage, outcome.answer);
    }
  };
}
