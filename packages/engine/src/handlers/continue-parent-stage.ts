import { isComplete, isHalt } from '@org/core';
import { letsPass } from '../graph/stage-graph.ts';
import type { MessageOf } from '../ports/messages.ts';
import type { StageTarget } from './handler.ts';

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
