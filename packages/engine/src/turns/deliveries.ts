import type { Finish } from '../handlers/handler.ts';
import { dispatch } from '../handlers/dispatch.ts';
import type { Delivery } from '../ports/queue.ts';
import type { Runtime } from '../runtime.ts';
import { commit, MAX_CONFLICTS, tooManyConflicts } from './commit.ts';
import { Turn } from './turn.ts';

/** Makes an engine's `handle`. Each await that a port does not need is left out: a day of polling runs through here. */
export function createDeliveryHandler(runtime: Runtime): (delivery: Delivery) => Promise<void> {
  const { store, queue } = runtime.options;
  /** For each key being handled, the delivery that came meanwhile, if one did. */
  const busy = new Map<string, Delivery | undefined>();

  return async (delivery) => {
    const { executionId, key, id } = delivery;
    const slot = `${executionId}/${key}`;
    if (busy.has(slot)) {
      busy.set(slot, delivery);
      return;
    }
    busy.set(slot, undefined);
    try {
      let finish: Finish | undefined;
      for (let conflicts = 0; conflicts < MAX_CONFLICTS;) {
        const loading = store.load(executionId);
        const record = loading instanceof Promise ? await loading : loading;
        const pending = record?.pending[key];
        // This makes every handler idempotent: a delivery that has had its effect is no longer pending.
        if (record === undefined || pending?.id !== id) return;

        const turn = new Turn(runtime, record);
        const working = dispatch(turn, pending, finish);
        const next = working instanceof Promise ? await working : working;
        if (next) {
          finish = next;
          continue;
        }
        turn.settle(pending);
        const committing = commit(turn);
        if (committing === true || (await committing)) return;
        conflicts++;
      }
      throw tooManyConflicts(executionId);
    } finally {
      const turnedAway = busy.get(slot);
      busy.delete(slot);
      if (turnedAway && turnedAway.id !== id) await queue.push(turnedAway);
    }
  };
}
