import { type Execution, isComplete, isHalt, type StageExecution } from '@org/core';
import { siteIfKnown } from '../calls/invoke.ts';
import { byRefId, letsPass } from '../graph/stage-graph.ts';
import { refreshUser } from '../planning/plan-stage.ts';
import type { StartOptions } from '../ports/engine.ts';
import type { Message } from '../ports/queue.ts';
import { commit } from '../turns/commit.ts';
import type { Runtime } from '../turns/runtime.ts';
import { Turn } from '../turns/turn.ts';

/** The message that a running stage was waiting for when its execution was saved. */
function nextInRunningStage(turn: Turn, stage: StageExecution): Message | undefined {
  const stageId = stage.id;
  const running = stage.tasks.find((task) => task.status === 'RUNNING');
  if (running) return { type: 'RunTask', stageId, taskId: running.id };
  if ([...stage.tasks, ...turn.graph.children(stage)].some((part) => isHalt(part.status))) {
    return turn.graph.children(stage).every((child) => child.status !== 'RUNNING')
      ? { type: 'CompleteStage', stageId }
      : undefined;
  }
  if (!turn.graph.children(stage, 'STAGE_BEFORE').every((child) => letsPass(child.status))) return undefined;
  const next = stage.tasks.find((task) => task.status === 'NOT_STARTED');
  if (next) return { type: 'StartTask', stageId, taskId: next.id };
  const afterEnded = turn.graph.children(stage, 'STAGE_AFTER').every((child) => isComplete(child.status));
  return afterEnded ? { type: 'CompleteStage', stageId } : undefined;
}

function isDue(turn: Turn, stage: StageExecution): boolean {
  if (stage.status !== 'NOT_STARTED' || !turn.graph.isReady(stage)) return false;
  const parent = turn.graph.parent(stage);
  if (parent === undefined) return true;
  const isItsTurn =
    stage.syntheticStageOwner === 'STAGE_BEFORE' || parent.tasks.every((task) => isComplete(task.status));
  return parent.status === 'RUNNING' && isItsTurn;
}

/** Orca's JSON holds no queue, so the messages of a saved execution are worked out from its statuses. */
function carryOn(turn: Turn): void {
  const { execution } = turn;
  turn.events.push({ type: 'executionStarted', name: execution.name, application: execution.application });
  for (const stage of execution.stages) {
    const message = stage.status === 'RUNNING' ? nextInRunningStage(turn, stage) : undefined;
    if (message) turn.send(message);
    else if (isDue(turn, stage)) turn.send({ type: 'StartStage', stageId: stage.id });
  }
  if (Object.keys(turn.record.pending).length === 0) turn.send({ type: 'CompleteExecution' });
}

function recallUser(turn: Turn, stage: StageExecution): void {
  if (stage.status === 'NOT_STARTED' || stage.status === 'SKIPPED' || !siteIfKnown(turn, stage)) return;
  try {
    refreshUser(turn, stage);
  } catch {
    // A saved stage may fail today's schema. It then lends no user, and the rest of the execution can still run.
  }
}

function tellOfLaunch(turn: Turn, { warnings = [], fixedAtLaunch = new Map() }: StartOptions): void {
  for (const { kind, message, stageId } of warnings) {
    turn.events.push({ type: 'warning', kind, message, stageId, stage: turn.graph.byId(stageId)?.name });
  }
  for (const [stageId, expressions] of fixedAtLaunch) {
    const stage = turn.graph.byId(stageId);
    if (stage) turn.track(stage, { fixedAtLaunch: expressions });
  }
}

export async function start(runtime: Runtime, execution: Execution, options: StartOptions = {}): Promise<boolean> {
  execution.stages.sort(byRefId);
  const turn = new Turn(runtime, { revision: 0, execution, progress: {}, pending: {}, lastDeliveryId: 0 });
  turn.saveExecution();
  for (const stage of execution.stages) {
    turn.save(stage);
    recallUser(turn, stage);
  }
  tellOfLaunch(turn, options);
  if (execution.status === 'NOT_STARTED') turn.send({ type: 'StartExecution' });
  else if (!isComplete(execution.status)) carryOn(turn);
  return commit(turn);
}
