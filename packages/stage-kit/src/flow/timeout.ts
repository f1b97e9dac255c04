import { type Duration, formatDuration, StageKitError, toMillis } from '@org/core';
import { runWithin } from '@org/core/runtime';
import { linkSignals, untilAborted } from './signals.ts';
import { type RunOptions, surroundingsFor } from './surroundings.ts';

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
