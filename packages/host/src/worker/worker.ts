import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '@org/stage-kit';
import { type Surroundings, systemClock } from '@org/stage-kit/runtime';
import { createFairQueue } from '../isolation/fair-queue.ts';
import type { Dispatcher } from '../runs/webhook-routes.ts';
import { neverStarted } from '../runs/run-status.ts';
import type { RunStore, Wakeup } from '../store/store.ts';
import { advanceRun, blameRun, type Hold, type Workshop } from './advance-run.ts';
import { Lease } from './lease.ts';

const SWEEP_MS = 500;
const CANCEL_RETRY_MS = 250;

/** A run is a suspect once more processes than this have died during one of its calls. */
const TOLERATED_CRASHES = 2;

/** Suspects run in ever smaller groups (16, 4, then alone), until those that crash are apart from those that do not. */
const groupSizeAfter = (crashes: number): number => Math.max(1, 4 ** (TOLERATED_CRASHES + 3 - crashes));

/** A suspect that runs alone waits until the process has survived without it, in case something else is killing hosts. */
const uptimeNeeded = (crashes: number, leaseMs: number): number => ((crashes - TOLERATED_CRASHES - 2) * leaseMs) / 10;

export interface Worker extends Dispatcher {
  /** Whether any work is in progress, apart from the calls with these idempotency keys. */
  isBusy(asleep: readonly string[]): boolean;
  /** Records that this code is about to take the process down, so that the next process fails its run. */
  readonly blame: (culprit: Surroundings, problem: string) => void;
  /** Takes no more work, gives the calls in progress `graceMs` to finish, then aborts them and frees their runs. */
  stop(graceMs: number): Promise<void>;
  /** Gives the cancels that are not stored yet `graceMs` more, and logs those that are lost. */
  flushCancels(graceMs: number): Promise<void>;
}

function atMost(millis: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const cancel = systemClock.deadline(millis, resolve);
    void work.then(cancel).then(resolve);
  });
}

/**
 * Works on the runs of a store. The replica that accepted or last worked on a run wakes it with a timer of its own.
 * Timers are only a shortcut: the store's sweep hands any overdue run to whichever replica asks first.
 */
export function startWorker(store: RunStore, shop: Workshop): Worker {
  const { limits, telemetry } = shop;
  const { clock, wiring } = shop.world;
  const { log, storeFailed } = telemetry;
  const stopping = new AbortController();
  const timers = new Map<string, { wakeup: Wakeup; cancel(): void }>();
  // Cancels have slots of their own, so that they never wait behind calls.
  const calls = { queue: createFairQueue(limits.concurrency, wiring.stageTypes), keys: new Set<string>() };
  const cancels = { queue: createFairQueue(limits.concurrency), keys: new Set<string>() };
  /** The runs that this process is working on. `again` is a wake-up that came meanwhile. */
  const turns = new Map<string, { hold?: Hold; again?: Wakeup }>();
  const suspects = new Map<string, { wakeup: Wakeup; crashes: number }>();
  const onTrial = new Map<string, number>();
  const unstoredCancels = new Set<string>();
  const inFlight = new Set<Promise<void>>();
  const cancelledFirst = neverStarted(wiring.secrets);
  const startedAt = performance.now();
  let closed = false;

  function track(work: Promise<void>): Promise<void> {
    const tracked = work.catch(storeFailed).finally(() => inFlight.delete(tracked));
    inFlight.add(tracked);
    return tracked;
  }

  /** A key has one timer, the most urgent: its turn then sets the next. */
  function wake(wakeup: Wakeup): void {
    const { key, at } = wakeup;
    const earlier = timers.get(key);
    const isCovered = earlier && !wakeup.cancel && (earlier.wakeup.cancel || earlier.wakeup.at <= at);
    if (isCovered || stopping.signal.aborted) return;
    earlier?.cancel();
    timers.set(key, { wakeup, cancel: clock.deadline(Math.max(0, at - clock.now()), () => enqueue(wakeup)) });
  }

  function enqueue(wakeup: Wakeup): void {
    const { key } = wakeup;
    const lane = wakeup.cancel ? cancels : calls;
    timers.delete(key);
    if (lane.keys.has(key)) return;
    lane.keys.add(key);
    lane.queue.add(wakeup.stageType, () => {
      lane.keys.delete(key);
      return track(takeTurn(wakeup, TOLERATED_CRASHES));
    });
  }

  async function takeTurn(wakeup: Wakeup, maxCrashes: number): Promise<void> {
    const { key } = wakeup;
    const current = turns.get(key);
    if (current) {
      if (wakeup.cancel) current.hold?.lease.cancel();
      if (!current.again?.cancel) current.again = wakeup;
      return;
    }
    const turn: { hold?: Hold; again?: Wakeup } = {};
    turns.set(key, turn);
    try {
      const claim = await store.claim(key, maxCrashes);
      if (typeof claim === 'number') suspects.set(key, { wakeup, crashes: claim });
      if (typeof claim !== 'object') return;
      turn.hold = { key, claim, lease: new Lease(claim, limits.leaseMs, storeFailed), stopping: stopping.signal };
      if (unstoredCancels.has(key) || turn.again?.cancel) turn.hold.lease.cancel();
      await work(turn.hold, wakeup.stageType);
    } finally {
      turn.hold?.lease.stop();
      turns.delete(key);
      if (turn.again) wake(turn.again);
      trySuspects();
    }
  }

  async function work(hold: Hold, stageType: string): Promise<void> {
    const { key, claim, lease } = hold;
    const pause = await advanceRun(shop, hold);
    if (pause === undefined) return;
    const outcome = await lease.persist(() => claim.release(pause));
    if (outcome === 'cancelRequested') wake({ key, stageType, at: clock.now(), cancel: true });
    else if (outcome === 'released' && !pause.passOn) wake({ key, stageType, at: pause.wakeAt });
  }

  function trySuspects(): void {
    for (const [key, { wakeup, crashes }] of suspects) {
      if (performance.now() - startedAt < uptimeNeeded(crashes, limits.leaseMs)) continue;
      const groupSize = groupSizeAfter(crashes);
      if (stopping.signal.aborted || onTrial.size >= Math.min(groupSize, ...onTrial.values())) return;
      suspects.delete(key);
      if (onTrial.has(key)) continue;
      onTrial.set(key, groupSize);
      void track(takeTurn(wakeup, Number.MAX_SAFE_INTEGER)).then(() => {
        onTrial.delete(key);
        trySuspects();
      });
    }
  }

  async function storeCancel(key: string): ReturnType<Dispatcher['cancel']> {
    const outcome = await store.requestCancel(key, cancelledFirst);
    unstoredCancels.delete(key);
    if (outcome === 'requested') wake({ key, stageType: '', at: clock.now(), cancel: true });
    if (outcome === 'unknown') log.info('Cancelled before it started', { runId: key });
    return outcome;
  }

  let retrying: Promise<void> | undefined;
  async function retryCancels(): Promise<void> {
    while (unstoredCancels.size > 0 && !closed) {
      await sleep(CANCEL_RETRY_MS);
      await Promise.all([...unstoredCancels].map((key) => storeCancel(key).catch(storeFailed)));
    }
    retrying = undefined;
  }

  /** Orca sends a cancel once and ignores the response, so one that the store does not take is kept until it does. */
  async function cancel(key: string): ReturnType<Dispatcher['cancel']> {
    if (unstoredCancels.size < limits.maxActiveRuns) unstoredCancels.add(key);
    turns.get(key)?.hold?.lease.cancel();
    try {
      return await storeCancel(key);
    } catch (error) {
      log.warn('The cancel is not stored yet. It is retried for as long as this process lives.', { runId: key });
      retrying ??= retryCancels();
      throw error;
    }
  }

  /** Nobody could poll while the host or its store was down, so that time does not count. */
  let reachableSince = clock.now();
  async function cancelUnpolled(afterMs: number): Promise<void> {
    if (clock.now() - reachableSince < afterMs) return;
    for (const key of await store.unpolled(afterMs)) {
      log.warn(`Nobody has polled this run for ${formatDuration(afterMs)}, so it is cancelled.`, { runId: key });
      await cancel(key);
    }
  }

  let sweeper: NodeJS.Timeout | undefined;
  async function sweep(): Promise<void> {
    try {
      for (const wakeup of await store.sweep()) wake(wakeup);
      trySuspects();
      if (limits.cancelUnpolledAfterMs !== undefined) await cancelUnpolled(limits.cancelUnpolledAfterMs);
    } catch (error) {
      reachableSince = clock.now();
      throw error;
    } finally {
      // At random, so that one replica does not always sweep just ahead of the others.
      const pauseMs = Math.min(SWEEP_MS, limits.leaseMs / 4) * (0.5 + Math.random());
      if (!stopping.signal.aborted) sweeper = setTimeout(() => void track(sweep()), pauseMs);
    }
  }
  void track(sweep());

  const countAsleep = (keys: readonly string[]): number =>
    [...turns.values()].filter(({ hold }) => hold?.turn?.isCalling(keys)).length;

  return {
    wake,
    cancel,
    interrupt: (key) => turns.get(key)?.hold?.lease.refresh(),
    isBusy: (asleep) => inFlight.size > countAsleep(asleep),
    blame: blameRun,
    async stop(graceMs) {
      stopping.abort();
      clearTimeout(sweeper);
      for (const timer of timers.values()) timer.cancel();
      for (const { queue } of [calls, cancels]) queue.clear();
      await atMost(graceMs, Promise.all(inFlight));
      for (const { hold } of turns.values()) hold?.lease.abandon();
      await atMost(limits.leaseMs, Promise.all(inFlight));
    },
    async flushCancels(graceMs) {
      if (retrying) await atMost(graceMs, retrying);
      closed = true;
      for (const runId of unstoredCancels)
        log.error('The cancel could not be stored, and is lost. Send it again.', { runId });
    },
  };
}
