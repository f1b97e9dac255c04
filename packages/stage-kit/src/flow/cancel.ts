import { type Duration, formatDuration, StageKitError, toMillis } from '@org/core';
import { HandoverError, runWithin } from '@org/core/runtime';
import { type RunOptions, surroundingsFor } from './surroundings.ts';

/** A signal that follows others, and can also be aborted by itself. */
export interface LinkedSignal {
  readonly signal: AbortSignal;
  abort(reason?: unknown): void;
  /** Stops following. Call it when the work has ended, so that long-lived signals hold no listener. */
  unlink(): void;
}

/** Makes a signal that aborts, with the same reason, as soon as any of the given ones does. */
export function linkSignals(...signals: (AbortSignal | undefined)[]): LinkedSignal {
  const controller = new AbortController();
  const follow = (event: Event): void => abort((event.target as AbortSignal).reason);

  function unlink(): void {
    for (const signal of signals) signal?.removeEventListener('abort', follow);
  }

  function abort(reason?: unknown): void {
    unlink();
    controller.abort(reason);
  }

  const aborted = signals.find((signal) => signal?.aborted);
  if (aborted) controller.abort(aborted.reason);
  else for (const signal of signals) signal?.addEventListener('abort', follow);
  return { signal: controller.signal, abort, unlink };
}

/** Runs work unless the signal has aborted, and rejects once it does, even if the work pays it no heed. */
export async function untilAborted<Result>(signal: AbortSignal, work: () => Result | Promise<Result>): Promise<Result> {
  signal.throwIfAborted();
  let onAbort = (): void => undefined;
  try {
    return await new Promise<Result>((resolve, reject) => {
      onAbort = () => reject(signal.reason);
      signal.addEventListener('abort', onAbort);
      Promise.resolve(work()).then(resolve, reject);
    });
  } finally {
    signal.removeEventListener('abort', onAbort);
  }
}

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
  const surroundings = surroundingsFor();
  const unprotect = surroundings.supervisor?.protect();
  try {
    return await runWithin({ ...surroundings, signal: new AbortController().signal }, work);
  } finally {
    unprotect?.();
  }
}

/**
 * Runs work. If it is cancelled before it ends, runs `cleanUp` exactly once and then rejects with the signal's reason.
 * The clean-up is out of the cancel's reach, so it can still send requests. Work that never began is not cleaned up,
 * and nor is work that a host interrupts to hand it over: the next host repeats that call.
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
    if (!signal.aborted || signal.reason instanceof HandoverError) throw error;
    await runWithin(surroundings, () => withoutCancel(() => cleanUp(signal.reason))).catch((failure: unknown) => {
      surroundings.supervisor?.cleanUpFailed(failure);
      throw failure;
    });
    throw error;
  } finally {
    unlink();
  }
}

/** Work that {@link timeout} gave up on. */
export class TimeoutError extends StageKitError {
  static override readonly kind: string = 'TimeoutError';

  constructor(readonly timeoutMs: number) {
    super(`Timed out after ${formatDuration(timeoutMs)}.`);
  }
}

/**
 * Gives work a time limit on the run's clock, and rejects with a {@link TimeoutError} past it. The limit also stops
 * the requests, sleeps and retries inside. Hand `signal` to anything else that should stop.
 *
 * @example
 * const report = await timeout('30s', (signal) => buildReport({ signal }));
 */
export async function timeout<Result>(
  limit: Duration,
  work: (signal: AbortSignal) => Result | Promise<Result>,
  options: RunOptions = {},
): Promise<Result> {
  const limitMs = toMillis(limit, 'The limit of timeout()');
  const surroundings = surroundingsFor(options);
  // Made now, so that its stack leads to the caller and not to a timer.
  const expired = new TimeoutError(limitMs);
  const { signal, abort, unlink } = linkSignals(surroundings.signal, options.signal);
  const cancelDeadline = surroundings.clock.deadline(limitMs, () => abort(expired));
  try {
    return await untilAborted(signal, () => runWithin({ ...surroundings, signal }, () => work(signal)));
  } finally {
    cancelDeadline();
    unlink();
  }
}
