import { type ExecutionStatus, isComplete } from '@org/core';
import { letsPass } from '../graph/stage-graph.ts';
import type { Turn } from '../turns/turn.ts';
import { releaseQueue } from './concurrency.ts';
import { explainExecution, reportExecutionEnded } from './reasons.ts';

const RECHECK_MS = 30_000;

const UNFINISHED = ['NOT_STARTED', 'RUNNING', 'PAUSED', 'SUSPENDED', 'BUFFERED', 'REDIRECT'] as const;

export function endExecution(turn: Turn, status: ExecutionStatus, reason: string | undefined): void {
  const { execution } = turn;
  execution.status = status;
  if (execution.startTime !== undefined) execution.endTime = turn.now;
  turn.saveExecution();
  reportExecutionEnded(turn, reason);
}

/** Orca does not count a paused stage as a branch that is still going. */
function otherBranchesGoOn({ execution, graph }: Turn): boolean {
  if (graph.count('RUNNING') > 0) return true;
  return execution.stages.some(
    (stage) => !stage.parentStageId && stage.status === 'NOT_STARTED' && graph.isReady(stage),
  );
}

function finalStatus(turn: Turn): ExecutionStatus | undefined {
  const { execution, graph } = turn;
  if (graph.count('TERMINAL') > 0) return 'TERMINAL';
  if (graph.count('CANCELED') > 0) return 'CANCELED';
  if (graph.count('STOPPED') === 0)
    return UNFINISHED.some((status) => graph.count(status) > 0) ? undefined : 'SUCCEEDED';
  if (otherBranchesGoOn(turn)) return undefined;
  const stopped = execution.stages.filter((stage) => stage.status === 'STOPPED');
  return stopped.some((stage) => stage.context.completeOtherBranchesThenFail === true) ? 'TERMINAL' : 'SUCCEEDED';
}

export function completeExecution(turn: Turn): void {
  if (isComplete(turn.execution.status)) {
    releaseQueue(turn);
    return;
  }
  const status = finalStatus(turn);
  if (status === undefined) {
    turn.recheck({ type: 'CompleteExecution' }, RECHECK_MS);
    return;
  }
  endExecution(turn, status, explainExecution(turn, status));
  releaseQueue(turn);
  if (letsPass(status)) return;
  for (const stage of turn.execution.stages) {
    if (!stage.parentStageId && stage.status === 'RUNNING') turn.send({ type: 'CancelStage', stageId: stage.id });
  }
}
