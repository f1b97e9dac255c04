import { isComplete, type StageExecution } from '@org/core';
import { callStageHook } from '../calls/invoke.ts';
import type { MessageOf } from '../ports/queue.ts';
import { applyChanges, type Changes, mergeContext } from '../turns/changes.ts';
import type { Finish, StageTarget } from '../turns/handler.ts';
import type { Turn } from '../turns/turn.ts';
import { forgetWarnings } from '../turns/warnings.ts';
import { queueIfBusy } from './concurrency.ts';
import { markRunning } from './start-execution.ts';

export function canRestart(stage: StageExecution): boolean {
  return isComplete(stage.status) || stage.status === 'NOT_STARTED';
}

/** The stage, and all that is downstream of it, as far as they have ended. */
function stagesToReset(turn: Turn, stage: StageExecution): StageExecution[] {
  const reached = new Set([stage]);
  for (const each of reached) for (const next of turn.graph.downstream(each)) reached.add(next);
  return [...reached].filter((each) => isComplete(each.status));
}

/** Orca keeps the context, with its expressions already evaluated, and the outputs. */
function reset(turn: Turn, stage: StageExecution): void {
  stage.status = 'NOT_STARTED';
  stage.tasks = [];
  delete stage.startTime;
  delete stage.endTime;
  turn.save(stage);
  const restarts = (turn.progressOf(stage).restarts ?? 0) + 1;
  turn.track(stage, { restarts, round: 0, attempts: 0, message: undefined, reason: undefined, user: undefined });
  for (const child of turn.graph.children(stage)) turn.remove(child);
  forgetWarnings(stage);
}

/** A synthetic stage restarts with the whole of the stage that added it. */
export async function restartStage(target: StageTarget, { user }: MessageOf<'RestartStage'>): Promise<Finish> {
  const first = target.turn.graph.topLevel(target.stage);
  const prepared = new Map<string, Changes>();
  for (const stage of canRestart(first) ? stagesToReset(target.turn, first) : []) {
    const outcome = await callStageHook(target.turn, stage, 'prepareForRestart');
    if (outcome?.kind === 'interrupted') return ({ turn, delivery }) => void turn.send(delivery.message);
    if (outcome?.kind === 'returned') prepared.set(stage.id, outcome.value);
  }

  return ({ turn, stage }) => {
    const top = turn.graph.topLevel(stage);
    if (!canRestart(top)) return;
    if (isComplete(top.status)) {
      const previous = top.context.exception === undefined ? {} : { previousException: top.context.exception };
      const restartDetails = { restartedBy: user, restartTime: turn.now, ...previous };
      mergeContext(turn, top, { restartDetails, exception: undefined });
    }
    for (const each of stagesToReset(turn, top)) {
      reset(turn, each);
      applyChanges(turn, each, prepared.get(each.id) ?? {});
    }
    if (queueIfBusy(turn, { type: 'RestartStage', stageId: top.id, user })) return;
    markRunning(turn);
    turn.send({ type: 'StartStage', stageId: top.id });
  };
}
