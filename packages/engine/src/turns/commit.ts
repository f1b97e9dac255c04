import { StageKitError } from '@org/core';
import type { Change } from '../ports/store.ts';
import type { Turn } from './turn.ts';

/** A store that refuses this often in a row is broken, not busy. */
export const MAX_CONFLICTS = 100;

export function tooManyConflicts(executionId: string): Error {
  return new StageKitError(`The store refused ${MAX_CONFLICTS} commits in a row to the execution "${executionId}".`);
}

function publish({ runtime, execution, events, stopped }: Turn, change: Change): true | Promise<true> {
  for (const event of events) runtime.emit(execution.id, event);
  if (stopped.length > 0) {
    const ids = new Set(stopped.map((stage) => stage.id));
    for (const call of runtime.calls) {
      const isWork = call.hook === 'execute' || call.hook === 'precondition';
      if (isWork && call.executionId === execution.id && ids.has(call.stageId)) call.abort();
    }
  }
  const pushes: Promise<void>[] = [];
  for (const delivery of change.enqueued) {
    const pushed = runtime.options.queue.push(delivery);
    if (pushed instanceof Promise) pushes.push(pushed);
  }
  return pushes.length === 0 || Promise.all(pushes).then(() => true);
}

/** Stores a turn's effects, and then lets the world know. Over synchronous ports it makes no promise. */
export function commit(turn: Turn): boolean | Promise<boolean> {
  const change = turn.toChange();
  const stored = turn.runtime.options.store.commit(change);
  if (typeof stored === 'boolean') return stored && publish(turn, change);
  return stored.then((accepted) => accepted && publish(turn, change));
}
