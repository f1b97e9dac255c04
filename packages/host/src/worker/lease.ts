import { setTimeout as sleep } from 'node:timers/promises';
import type { Claim } from '../store/store.ts';

const MAX_HEARTBEAT_MS = 1000;
const RETRY_PAUSE_MS = 250;

/** A claim that is kept alive while its run is worked on. */
export interface Lease {
  /** Aborts once someone has asked to cancel the run. */
  readonly canceled: AbortSignal;
  /** Aborts once another worker may have the run, or this one must leave it. What a call then answers is dropped. */
  readonly lost: AbortSignal;
  /** Asks the store for news at once. */
  refresh(): void;
  /** Repeats a write while the store is away, so that a call's result is kept. Answers whether it was taken. */
  persist(write: () => Promise<boolean>): Promise<boolean>;
  /** Leaves the run because the host is stopping. */
  abandon(): void;
  stop(): void;
}

export function holdLease(claim: Claim, leaseMs: number, onStoreError: (error: unknown) => void): Lease {
  const [canceled, lost] = [new AbortController(), new AbortController()];
  const cancel = (): void => canceled.abort(new Error('The stage was cancelled.'));
  const lose = (): void => lost.abort(new Error('This worker has lost its hold on the run.'));
  const heartbeatMs = Math.min(leaseMs / 5, MAX_HEARTBEAT_MS);
  let renewedAt = performance.now();
  let missed = 0;
  let abandoned = false;

  function refresh(): void {
    const askedAt = performance.now();
    claim.renew().then((news) => {
      renewedAt = Math.max(renewedAt, askedAt);
      missed = 0;
      if (news === 'lost') lose();
      if (news === 'cancelRequested') cancel();
    }, onStoreError);
  }

  const heartbeat = setInterval(() => {
    // It lets go a beat before the store does. After a stall of this process, the store is asked first.
    if (missed++ > 0 && performance.now() - renewedAt > leaseMs - 2 * heartbeatMs) lose();
    refresh();
  }, heartbeatMs);

  async function persist(write: () => Promise<boolean>): Promise<boolean> {
    for (;;) {
      try {
        return await write();
      } catch (error) {
        onStoreError(error);
        if (abandoned) return false;
        await sleep(RETRY_PAUSE_MS);
      }
    }
  }

  if (claim.cancelRequested) cancel();
  return {
    canceled: canceled.signal,
    lost: lost.signal,
    refresh,
    persist,
    abandon() {
      abandoned = true;
      lost.abort(new Error('The host is shutting down.'));
    },
    stop: () => clearInterval(heartbeat),
  };
}
