import type { Duration } from '@org/core';
import { runWithin } from '@org/core/runtime';
import { linkSignals, untilAborted } from './signals.ts';
import { type RunOptions, surroundingsFor } from './surroundings.ts';

/** Waits on the run's clock. A cancel ends the wait, and rejects with the signal's reason. */
export async function sleep(duration: Duration, options: RunOptions = {}): Promise<void> {
  const { clock, signal } = surroundingsFor(options);
  const link = linkSignals(signal, options.signal);
  try {
    await clock.sleep(duration, link.signal);
  } finally {
    link.unlink();
  }
}

/**
 * Lets work finish even if the stage is cancelled meanwhile. Use it for a request that starts remote work: cut short,
 * it may take effect without your learning the id that you need to stop that work.
 */
export async function withoutCancel<Result>(work: () => Result | Promise<Result>): Promise<Result> {
  return await runWithin({ ...surroundingsFor(), signal: new AbortController().signal }, work);
}

/**
 * Runs work. If it is cancelled before it ends, runs `cleanUp` exactly once and then rejects with the signal's reason.
 * The clean-up is out of the cancel's reach, so it can still send requests. Work that never began is not cleaned up.
 *
 * @example
 * await cleanUpOnCancel(() => migrate(lock), () => locks.release({ path: { id: lock.id } }));
 */
export async function cleanUpOnCancel<Result>(
  work: (signal: AbortSignal) => Result | Promise<Result>,
  cleanUp: (reason: unknown) => unknown,
  options: RunOptions = {},
): Promise<Result> {
  const surroundings = surroundingsFor(options);
  const { signal, unlink } = linkSignals(surroundings.signal, options.signal);
  signal.throwIfAborted();
  try {
    return await untilAborted(signal, () => runWithin({ ...surroundings, signal }, () => work(signal)));
  } catch (error) {
    if (signal.aborted) await runWithin(surroundings, () => withoutCancel(() => cleanUp(signal.reason)));
    throw error;
  } finally {
    unlink();
  }
}
