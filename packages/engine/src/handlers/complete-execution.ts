import { type ExecutionStatus, isComplete } from '@org/core';
import { formatPath } from '@org/core/basics';
import { containsExpression, createScope, transform } from '@org/expression';
import { expressionEnvironment } from '../evaluation/environment.ts';
import { letsPass } from '../graph/stage-graph.ts';
import type { Turn } from '../turns/turn.ts';
import { releaseQueue } from './concurrency.ts';
import { explainExecution, reportExecutionEnded } from './reasons.ts';

const RECHECK_MS = 30_000;

const UNFINISHED = ['NOT_STARTED', 'RUNNING', 'PAUSED', 'SUSPENDED', 'BUFFERED', 'REDIRECT'] as const;

/** Orca evaluates the pipeline's notifications as it ends, and sends what fails as it is written. */
function warnOfNotifications({ execution, runtime, events }: Turn): void {
  const { wiring, clock, expressions } = runtime.options;
  const { notifications, status } = execution;
  if (expressions === false || !containsExpression(notifications)) return;
  const scope = createScope({ ...expressionEnvironment({ wiring, clock, expressions }), execution });
  const unsent = status === 'SUCCEEDED' ? 'pipeline.failed' : 'pipeline.complete';
  for (const { path, source, value, failures } of transform({ notifications }, scope).records) {
    // Nothing is fetched for a notification that is not sent, so a URL helper proves nothing here.
    if (failures.length === 0 || path.includes(unsent) || /Url\s*\(/.test(source)) continue;
    const message = `${formatPath(path)} stayed as the text ${JSON.stringify(value)}: ${failures[0]?.message}`;
    events.push({ type: 'warning', kind: 'unresolved-expression', message, path });
  }
}

export function endExecution(turn: Turn, status: ExecutionStatus, reason: string | undefined): void {
  const { execution } = turn;
  execution.status = status;
  if (execution.startTime !== undefined) execution.endTime = turn.now;
  turn.saveExecution();
  warnOfNotifications(turn);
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
