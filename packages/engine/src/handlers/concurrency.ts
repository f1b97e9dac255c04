import type { Execution } from '@org/core';
import type { Message } from '../ports/queue.ts';
import type { ExecutionRecord } from '../ports/store.ts';
import { commit } from '../turns/commit.ts';
import { Turn } from '../turns/turn.ts';
import { cancelExecution } from './cancel.ts';

const SUPERSEDED =
  'It was queued behind a running execution, and a newer one took its place. Set "keepWaitingPipelines" to run them all.';

function limitOf({ limitConcurrent, maxConcurrentExecutions }: Execution): number {
  return limitConcurrent ? 1 : maxConcurrentExecutions || Infinity;
}

/** The other executions of the same pipeline, if it limits how many may run. */
function rivalsOf({ execution, runtime }: Turn): ExecutionRecord[] {
  const { id, pipelineConfigId } = execution;
  if (pipelineConfigId === undefined || limitOf(execution) === Infinity) return [];
  const all = runtime.options.store.executionsOf?.(pipelineConfigId) ?? [];
  return all.filter((record) => record.execution.id !== id);
}

/** Queues the execution if its pipeline is at its limit, and returns whether it did. `message` is sent in its turn. */
export function queueIfBusy(turn: Turn, message: Message): boolean {
  const { execution, record } = turn;
  const rivals = rivalsOf(turn);
  if (rivals.filter((rival) => rival.execution.status === 'RUNNING').length < limitOf(execution)) return false;
  record.queued = { place: 1 + Math.max(0, ...rivals.map(({ queued }) => queued?.place ?? 0)), message };
  execution.status = 'NOT_STARTED';
  turn.saveExecution();
  const setting = execution.limitConcurrent ? 'limitConcurrent' : 'maxConcurrentExecutions';
  turn.runtime.options.onNote?.(`An execution of "${execution.name}" waited for another, because of its "${setting}".`);
  return true;
}

/** Lets the next queued execution have its turn, once this one is no longer running. */
export function releaseQueue(turn: Turn): void {
  if (rivalsOf(turn).some(({ queued }) => queued)) turn.send({ type: 'StartWaitingExecutions' });
}

/** With `keepWaitingPipelines` the oldest goes next. Without it the newest does, and the others are cancelled. */
export async function startWaitingExecutions(ended: Turn): Promise<void> {
  const waiting = rivalsOf(ended)
    .flatMap((record) => (record.queued ? { record, ...record.queued } : []))
    .sort((one, other) => one.place - other.place);
  const leaving = ended.execution.keepWaitingPipelines ? waiting.slice(0, 1) : waiting;
  for (const entry of leaving) {
    const turn = new Turn(ended.runtime, entry.record);
    delete turn.record.queued;
    if (entry === leaving.at(-1)) turn.send(entry.message);
    else if (entry.message.type === 'StartExecution') cancelExecution(turn, 'spinnaker', SUPERSEDED);
    await commit(turn);
  }
}
