import type { Turn } from '../turns/turn.ts';
import { cancelExecution } from './cancel.ts';
import { endExecution } from './complete-execution.ts';
import { queueIfBusy, releaseQueue } from './concurrency.ts';

/** Orca does this at a restart too, so the start time is that of the last restart. */
export function markRunning(turn: Turn): void {
  const { execution } = turn;
  execution.status = 'RUNNING';
  execution.canceled = false;
  execution.startTime = turn.now;
  turn.saveExecution();
}

export function startExecution(turn: Turn): void {
  const { execution } = turn;
  if (execution.canceled) releaseQueue(turn);
  if (execution.status !== 'NOT_STARTED' || execution.canceled || queueIfBusy(turn, { type: 'StartExecution' })) return;
  if (Number(execution.startTimeExpiry ?? Infinity) <= turn.now) {
    cancelExecution(turn, 'spinnaker', 'Could not begin execution before start time expiry');
    return;
  }
  const initial = execution.stages.filter((stage) => stage.requisiteStageRefIds.length === 0);
  if (initial.length === 0) {
    const reason = execution.stages.length === 0 ? 'It has no stages.' : 'Each of its stages waits for another.';
    endExecution(turn, 'TERMINAL', reason);
    return;
  }
  markRunning(turn);
  turn.events.push({ type: 'executionStarted', name: execution.name, application: execution.application });
  for (const stage of initial) turn.send({ type: 'StartStage', stageId: stage.id });
}
