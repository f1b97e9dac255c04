import { type Duration, toMillis } from '../values/duration.ts';

/** The time of one run: virtual in a test, real in the host. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Waits, or rejects with the signal's reason. Virtual time jumps once all work is asleep. */
  sleep(duration: Duration, signal?: AbortSignal): Promise<void>;
  /**
   * Calls back once the duration has passed, and returns a function that cancels this. Virtual time never jumps
   * for a deadline alone, so one cannot expire while real work is in flight.
   */
  deadline(duration: Duration, onExpiry: () => void): () => void;
}

/** `setTimeout` fires at once when given more than this, which is under 25 days. */
const MAX_TIMER_MS = 2 ** 31 - 1;

function deadline(duration: Duration, onExpiry: () => void): () => void {
  let timer: NodeJS.Timeout;
  const wait = (leftMs: number): void => {
    if (leftMs > MAX_TIMER_MS) timer = setTimeout(wait, MAX_TIMER_MS, leftMs - MAX_TIMER_MS);
    else timer = setTimeout(onExpiry, leftMs);
  };
  wait(toMillis(duration));
  return () => clearTimeout(timer);
}

/** Builds a clock's `sleep` on a timer of its own. It leaves neither the timer nor a listener behind. */
export function sleepOn(startTimer: Clock['deadline']): Clock['sleep'] {
  return (duration, signal) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const cancel = startTimer(duration, () => {
        signal?.removeEventListener('abort', onAbort);
        resolve();
      });
      const onAbort = (): void => {
        cancel();
        reject(signal?.reason);
      };
      signal?.addEventListener('abort', onAbort, { once: true });
    });
}

export const systemClock: Clock = { now: () => Date.now(), sleep: sleepOn(deadline), deadline };
