import { systemClock } from '@org/stage-kit/runtime';
import type { Backend, BackendSettings, Claim } from '../store/store.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';
import { holdLease, type Lease } from './lease.ts';

/** How many runs are taken up at once. One that takes long gives its place up, so that it cannot starve the others. */
const PLACES = 64;
const PLACE_MS = 250;
const SWEEP_MS = 1000;

/** When a run wants to go on, and whether it has dealt with a cancel. `undefined` once it has ended. */
export type Pause = { readonly wakeAt: number; readonly cancelSeen: boolean } | undefined;

/** Does a run's due work. It stops early, with its progress saved, once `stopping` aborts. */
export type Advance = (key: string, claim: Claim, lease: Lease, stopping: AbortSignal) => Promise<Pause>;

export interface Worker {
  /** How many runs and sweeps are in hand. */
  busy(): number;
  /** Takes no more work, gives the calls in flight `graceMs` to finish, then aborts them and frees their runs. */
  stop(graceMs: number): Promise<void>;
}

function atMost(millis: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const cancel = systemClock.deadline(millis, resolve);
    void work.then(cancel).then(resolve);
  });
}

/** Takes runs from the queue, one worker to a run, and wakes those that the queue has lost. */
export function startWorker(
  { store, queue }: Backend,
  advance: Advance,
  { clock, leaseMs }: BackendSettings,
  tell: Telemetry,
): Worker {
  const stopping = new AbortController();
  const leases = new Map<string, Lease>();
  const inFlight = new Set<Promise<void>>();

  async function workOn(key: string): Promise<void> {
    const claim = await store.claim(key);
    // A wake-up for a run in progress is most likely a cancel.
    if (claim === undefined) return leases.get(key)?.refresh();
    const lease = holdLease(claim, leaseMs, tell.storeFailed);
    leases.set(key, lease);
    let pause: Pause;
    try {
      pause = await advance(key, claim, lease, stopping.signal);
    } finally {
      lease.stop();
      if (leases.get(key) === lease) leases.delete(key);
    }
    if (pause) await queue.wake(key, await claim.release(pause.wakeAt, pause.cancelSeen));
  }

  function track(work: Promise<void>): Promise<void> {
    const tracked = work.catch(tell.storeFailed).finally(() => inFlight.delete(tracked));
    inFlight.add(tracked);
    return tracked;
  }

  let sweeping = false;
  async function sweep(): Promise<void> {
    if (sweeping) return;
    sweeping = true;
    try {
      await Promise.all((await store.sweep()).map((key) => queue.wake(key, clock.now())));
    } finally {
      sweeping = false;
    }
  }

  const sweeper = setInterval(() => void track(sweep()), Math.min(SWEEP_MS, leaseMs / 2));
  queue.consume((key) => atMost(PLACE_MS, track(workOn(key))), PLACES);

  return {
    busy: () => inFlight.size,
    async stop(graceMs) {
      stopping.abort();
      clearInterval(sweeper);
      await queue.pause();
      await atMost(graceMs, Promise.all(inFlight));
      for (const lease of leases.values()) lease.abandon();
      await atMost(leaseMs, Promise.all(inFlight));
    },
  };
}
