import { type ExecutionStatus, isComplete, isFailure, type StageExecution, type Values } from '@org/stage-kit';
import { type Secrets, setValue } from '@org/stage-kit/runtime';
import { replyText } from '../http/messages.ts';
import type { ActiveRun, RunSummary } from '../store/store.ts';
import { nextDelivery, type RunRecord } from './run-record.ts';

/** The reply to `GET /runs/:key`. */
export interface RunStatus {
  /** `RUNNING` until the stage has ended and its cancel hooks have run. */
  readonly status: ExecutionStatus;
  /** The last message of a task, or else what the run is doing. Never empty. */
  readonly progress: string;
  /** The outputs of the stage, over those of its synthetic stages. */
  readonly outputs: Values;
  /** Why the run failed. */
  readonly error?: string;
  /** Clean-ups that failed or could not run, once the run has ended. `progress` and `error` repeat them. */
  readonly warnings?: readonly string[];
}

/** Orca copies the text into its execution at every poll. */
const MAX_TEXT_LENGTH = 2000;

const NEVER_STARTED: RunStatus = { status: 'CANCELED', progress: 'Cancelled before it started', outputs: {} };

const shorten = (text: string): string =>
  text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH).replace(/\p{Cs}$/u, '')}…` : text;

/** What a key ends as when its cancel arrives before its start. */
export const neverStarted = (secrets: Secrets): RunSummary => ({
  stageType: '',
  reply: replyText(NEVER_STARTED, secrets),
});

/** Deck shows only the progress or the error, so the warnings go there too. */
function finalText(text: string, warnings: readonly string[] = []): Pick<RunStatus, 'progress' | 'warnings'> {
  if (warnings.length === 0) return { progress: shorten(text) };
  const sentences = [text.slice(0, MAX_TEXT_LENGTH / 2).replace(/\p{Cs}$/u, ''), ...warnings];
  return { progress: shorten(sentences.join('\n')), warnings: warnings.map(shorten) };
}

/** The status of a run that has failed for this reason. */
export function failedStatus(reason: string, record?: RunRecord): RunStatus {
  const text = finalText(reason, record?.warnings);
  return { status: 'TERMINAL', ...text, outputs: {}, error: text.progress };
}

function gatherOutputs(stages: readonly StageExecution[]): Values {
  const outputs: Values = {};
  for (const [key, value] of stages.flatMap((stage) => Object.entries(stage.outputs))) setValue(outputs, key, value);
  return outputs;
}

function describeWork({ state, unservedSince }: RunRecord): string {
  if (unservedSince !== undefined) return 'Waiting for a host that has the stage or task to run next';
  if (state.execution.canceled) return 'Cancelling';
  const stage = state.execution.stages.find((each) => each.tasks.some((task) => task.status === 'RUNNING'));
  const task = stage?.tasks.find((each) => each.status === 'RUNNING');
  if (stage && task) return state.progress[stage.id]?.message || `Running ${task.name}`;
  return state.execution.status === 'NOT_STARTED' ? 'Accepted' : 'Running';
}

export function statusOf(record: RunRecord): RunStatus {
  const { execution, progress } = record.state;
  const own = execution.stages.filter((stage) => stage.id === record.stageId);
  const outputs = gatherOutputs([...execution.stages.filter((stage) => stage.id !== record.stageId), ...own]);
  if (nextDelivery(record)) return { status: 'RUNNING', progress: shorten(describeWork(record)), outputs };

  const status = [own[0]?.status ?? 'NOT_STARTED', execution.status].find(isComplete) ?? 'TERMINAL';
  const { message, reason } = progress[record.stageId] ?? {};
  if (isFailure(status)) return { ...failedStatus(reason || message || `Ended as ${status}`, record), status, outputs };
  const text = status === 'SUCCEEDED' ? message : reason || message;
  return { status, ...finalText(text || `Ended as ${status}`, record.warnings), outputs };
}

/** A run as the store takes it. Its reply is written here, once, and not at each of the many polls. */
export function toActiveRun(record: RunRecord, secrets: Secrets): ActiveRun {
  return {
    stageType: record.stageType,
    reply: replyText(statusOf(record), secrets),
    record: JSON.stringify(record),
    wakeAt: nextDelivery(record)?.dueAt ?? 0,
  };
}
