import type { Engine } from '@org/engine';
import type { Clock } from '@org/stage-kit';
import { nextDelivery, type RunRecord } from '../runs/run-record.ts';
import type { Lease } from './lease.ts';

/** How long a task that ignores its signal may keep a cancel waiting. */
const CANCEL_GRACE_MS = 5000;

/** The messages at which the engine calls a stage's code to do something. */
const CALLING_MESSAGES = new Set(['RunTask', 'CancelStage']);

export interface Delivering {
  readonly engine: Engine;
  readonly clock: Clock;
  readonly record: RunRecord;
  readonly lease: Lease;
  readonly stopping: AbortSignal;
  /** Stores the record if it has changed. Answers `false` when the run is no longer this worker's. */
  save(): Promise<boolean>;
}

/**
 * Hands the engine a run's due messages, one at a time. The record is stored before each call into the stage, so a
 * crash repeats that call at most. Answers `false` when what is in memory must be dropped.
 */
export async function deliverDue({ engine, clock, record, lease, stopping, save }: Delivering): Promise<boolean> {
  let cancelling: Promise<unknown> | undefined;
  let stopWaiting = (): void => undefined;

  function cancel(): void {
    if (record.cancelSeen) return;
    const interrupted = engine.calls().filter(({ hook }) => hook === 'execute' || hook === 'precondition');
    if (interrupted.length > 0) {
      stopWaiting = clock.deadline(CANCEL_GRACE_MS, () => {
        for (const call of engine.calls()) if (interrupted.includes(call)) call.abandon();
      });
    }
    cancelling = engine.cancel(record.state.execution.id, { user: 'Spinnaker' }).then(() => (record.cancelSeen = true));
  }

  function abandonCalls(): void {
    for (const call of engine.calls()) {
      call.abort(lease.lost.reason);
      call.abandon();
    }
  }

  if (lease.canceled.aborted) cancel();
  lease.canceled.addEventListener('abort', cancel);
  lease.lost.addEventListener('abort', abandonCalls);
  try {
    for (;;) {
      await cancelling;
      const delivery = nextDelivery(record);
      if (delivery === undefined || delivery.dueAt > clock.now()) return true;
      if (CALLING_MESSAGES.has(delivery.message.type)) {
        if (!(await save())) return false;
        if (stopping.aborted || lease.lost.aborted) return true;
      }
      await engine.handle(delivery);
    }
  } finally {
    stopWaiting();
    lease.canceled.removeEventListener('abort', cancel);
    lease.lost.removeEventListener('abort', abandonCalls);
  }
}
