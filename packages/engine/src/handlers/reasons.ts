import { type ExecutionStatus, isHalt, type StageExecution } from '@org/core';
import { failsOnExpressions } from '../evaluation/summary.ts';
import { letsPass } from '../graph/stage-graph.ts';
import { explainCancel } from '../tasks/attempt.ts';
import { failureStatus } from '../turns/settings.ts';
import type { Turn } from '../turns/turn.ts';

function sentences(...parts: (string | undefined)[]): string | undefined {
  const given = parts.filter((part): part is string => Boolean(part));
  const closed = given.map((part, index) => (index === given.length - 1 || /[.!?]$/.test(part) ? part : `${part}.`));
  return closed.join(' ') || undefined;
}

function explainOption(turn: Turn, stage: StageExecution, status: ExecutionStatus): string | undefined {
  if (failureStatus(turn, stage) !== status) return undefined;
  if (status === 'FAILED_CONTINUE') return 'The stage is set to ignore its failure (continuePipeline).';
  return status === 'STOPPED' ? 'The stage is set to halt only its own branch (failPipeline is false).' : undefined;
}

/** Why a stage ends with this status, where that is more than plain success. */
export function explainStage(turn: Turn, stage: StageExecution, status: ExecutionStatus): string | undefined {
  const { reason } = turn.progressOf(stage);
  if (status === 'SUCCEEDED') return reason;
  if (status === 'SKIPPED') return 'It has no tasks and no synthetic stages.';
  if (failsOnExpressions(stage)) return sentences(reason, 'An expression failed, and failOnFailedExpressions is set.');
  const child = turn.graph.children(stage).find((each) => isHalt(each.status) || each.status === 'FAILED_CONTINUE');
  const ofChild =
    child && sentences(`Its stage "${child.name}" ended as ${child.status}.`, turn.progressOf(child).reason);
  return sentences(reason ?? ofChild, explainOption(turn, stage, status));
}

export function explainExecution(turn: Turn, status: ExecutionStatus): string | undefined {
  const { execution } = turn;
  if (status === 'CANCELED' && execution.canceled) return explainCancel(execution);
  const first = (wanted: ExecutionStatus): StageExecution | undefined =>
    execution.stages.find((stage) => !stage.parentStageId && stage.status === wanted);
  const culprit = status === 'SUCCEEDED' ? (first('STOPPED') ?? first('FAILED_CONTINUE')) : first(status);
  if (culprit) {
    const consequence = status === 'SUCCEEDED' ? ', which does not fail a pipeline' : '';
    return `Stage "${culprit.name}" ended as ${culprit.status}${consequence}.`;
  }
  const failing = execution.stages.find(
    (stage) => stage.status === 'STOPPED' && stage.context.completeOtherBranchesThenFail,
  );
  return (
    failing && `Stage "${failing.name}" failed, and is set to fail the pipeline once the other branches have ended.`
  );
}

function explainNotStarted({ graph, execution }: Turn, stage: StageExecution): string {
  const waitedFor = graph.upstream(stage).filter((each) => !letsPass(each.status));
  const halted = waitedFor.find((each) => isHalt(each.status));
  if (halted) return `It comes after "${halted.name}", which ended as ${halted.status}.`;
  const [other] = waitedFor;
  if (other)
    return `It comes after "${other.name}", which ${other.status === 'NOT_STARTED' ? 'never started' : 'had not ended'}.`;
  return `The pipeline ended as ${execution.status} before its turn.`;
}

export function reportExecutionEnded(turn: Turn, reason: string | undefined): void {
  for (const stage of turn.execution.stages) {
    if (stage.status !== 'NOT_STARTED') continue;
    const why = explainNotStarted(turn, stage);
    turn.events.push({ type: 'stageNotStarted', stageId: stage.id, stage: stage.name, reason: why });
  }
  turn.events.push({ type: 'executionEnded', status: turn.execution.status, reason });
}
