import type { ExecutionStatus, StageExecution } from '@org/core';
import type { ErrorReport } from '../events/events.ts';
import type { Turn } from '../turns/turn.ts';

export function endStage(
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
export function startNext(turn: Turn, stage: StageExecution): void {
  const downstream = turn.graph.downstream(stage);
  for (const { id } of downstream) turn.send({ type: 'StartStage', stageId: id });
  if (downstream.length > 0) return;
  const { parentStageId: stageId, syntheticStageOwner: phase } = stage;
  if (stageId && phase) turn.ensure({ type: 'ContinueParentStage', stageId, phase });
  else turn.send({ type: 'CompleteExecution' });
}
