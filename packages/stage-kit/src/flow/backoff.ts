import { type Backoff, type Duration, toMillis, UsageError } from '@org/core';

/** Where a growing delay starts and stops. */
export interface BackoffRange {
  /** The first delay. One second by default. */
  readonly initial?: Duration;
  /** No delay is longer. Five minutes by default, or `initial` if that is more. */
  readonly max?: Duration;
}

const DEFAULT_MAX_MS = 300_000;

function readRange(range: BackoffRange, name: string): { initialMs: number; maxMs: number } {
  if (typeof range !== 'object') {
    throw new UsageError(`backoff.${name}() takes options, such as { initial: '1s', max: '1m' }.`);
  }
  const initialMs = toMillis(range.initial ?? '1s', `"initial" of backoff.${name}()`);
  const maxMs = toMillis(range.max ?? Math.max(initialMs, DEFAULT_MAX_MS), `"max" of backoff.${name}()`);
  if (maxMs < initialMs) throw new UsageError(`"max" of backoff.${name}() is less than its "initial".`);
  return { initialMs, maxMs };
}

function growing(options: BackoffRange & { readonly factor?: number }, name: string): Backoff {
  const { initialMs, maxMs } = readRange(options, name);
  const { factor = 2 } = options;
  if (!(factor >= 1)) throw new UsageError(`"factor" of backoff.${name}() is ${factor}, but must be at least 1.`);
  // The power overflows after enough attempts, and zero times infinity is NaN.
  return { delayMs: ({ attempt }) => Math.min(maxMs, Math.round(initialMs * factor ** (attempt - 1)) || 0) };
}

/**
 * Rules for the delay between attempts, for a task's `backoff` and for `retry`.
 *
 * @example
 * backoff.exponential({ initial: '5s', max: '1m' }); // 5s, 10s, 20s, 40s, 1m, 1m, …
 */
export const backoff = {
  /** The same delay every time. */
  constant(delay: Duration): Backoff {
    const millis = toMillis(delay, 'The delay of backoff.constant()');
    return { delayMs: () => millis };
  },

  /** Each delay is `step` longer than the last. The step is `initial` by default. */
  linear(options: BackoffRange & { readonly step?: Duration } = {}): Backoff {
    const { initialMs, maxMs } = readRange(options, 'linear');
    const stepMs = toMillis(options.step ?? initialMs, '"step" of backoff.linear()');
    return { delayMs: ({ attempt }) => Math.min(maxMs, initialMs + stepMs * (attempt - 1)) };
  },

  /** Each delay is `factor` times the last. The factor is 2 by default. */
  exponential(options: BackoffRange & { readonly factor?: number } = {}): Backoff {
    return growing(options, 'exponential');
  },

  /** A random delay between zero and the exponential one. It spreads out clients that failed together. */
  fullJitter(options: BackoffRange & { readonly factor?: number } = {}): Backoff {
    const ceiling = growing(options, 'fullJitter');
    return { delayMs: (state) => Math.round(state.random.next() * ceiling.delayMs(state)) };
  },

  /** A random delay between `initial` and three times the last delay. */
  decorrelatedJitter(options: BackoffRange = {}): Backoff {
    const { initialMs, maxMs } = readRange(options, 'decorrelatedJitter');
    return {
      delayMs({ previousMs, random }) {
        const ceilingMs = 3 * Math.max(previousMs, initialMs);
        return Math.min(maxMs, Math.round(initialMs + random.next() * (ceilingMs - initialMs)));
      },
    };
  },
} as const;
