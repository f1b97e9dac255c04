import { setTimeout as sleep } from 'node:timers/promises';
import { HandoverError } from '@org/stage-kit/runtime';
import type { Claim } from '../store/store.ts';

const MAX_HEARTBEAT_MS = 1000;
const RETRY_PAUSE_MS = 250;

/** Keeps a claim alive while its run is worked on. */
export class Lease {
  /** Someone has asked to cancel the run. */
  canceled: boolean;
  /** Why this worker must leave the run, once it must. The result of a call in progress is then dropped. */
  lost: HandoverError | undefined;
  /** Called when either of those changes. */
  onChange: (() => void) | undefined;
  readonly #heartbeat: NodeJS.Timeout;
  #renewedAt = performance.now();
  #missed = 0;
  #abandoned = false;

  constructor(
    private readonly claim: Claim,
    leaseMs: number,
    private readonly onStoreError: (error: unknown) => void,
  ) {
    this.canceled = claim.cancelRequested;
    const heartbeatMs = Math.min(leaseMs / 5, MAX_HEARTBEAT_MS);
    this.#heartbeat = setInterval(() => {
      // It lets go a beat before the store does. After a stall of this process, the store is asked first.
      if (this.#missed++ > 0 && performance.now() - this.#renewedAt > leaseMs - 2 * heartbeatMs) {
        this.#lose('The host could not renew its lease on the run, because the store is unavailable.');
      }
      this.refresh();
    }, heartbeatMs);
  }

  /** Renews the lease at once, and so learns of a cancel or a takeover. */
  refresh(): void {
    const askedAt = performance.now();
    this.claim.renew().then((news) => {
      this.#renewedAt = Math.max(this.#renewedAt, askedAt);
      this.#missed = 0;
      if (news === 'lost') this.#lose('The run was taken over by another replica, or was ended by force.');
      if (news === 'cancelRequested') this.cancel();
    }, this.onStoreError);
  }

  cancel(): void {
    if (this.canceled) return;
    this.canceled = true;
    this.onChange?.();
  }

  /** Repeats a write while the store is unavailable, so that a call's result is kept. Gives up after `abandon`. */
  async persist<Result>(write: () => Promise<Result>): Promise<Result | undefined> {
    for (;;) {
      try {
        return await write();
      } catch (error) {
        this.onStoreError(error);
        if (this.#abandoned) return undefined;
        await sleep(RETRY_PAUSE_MS);
      }
    }
  }

  /** Leaves the run because the host is stopping. */
  abandon(): void {
    this.#abandoned = true;
    this.#lose('The host is shutting down.');
  }

  stop(): void {
    clearInterval(this.#heartbeat);
  }

  #lose(reason: string): void {
    if (this.lost) return;
    this.lost = new HandoverError(reason);
    this.onChange?.();
  }
}
