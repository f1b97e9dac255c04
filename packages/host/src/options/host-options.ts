import { toMillis, UsageError } from '@org/core/basics';
import type { Duration, Logger, PluginSource } from '@org/stage-kit';
import type { WiringOptions } from '@org/stage-kit/runtime';

/** What a host serves, where it keeps its runs, and whom it lets in. */
export interface HostOptions extends Pick<WiringOptions, 'config' | 'services'> {
  /** The stages and plugins to serve. */
  readonly plugins: readonly PluginSource[];
  /** The folder of the embedded store. One process at a time may use it. */
  readonly data?: string;
  /** A `redis://`, `rediss://` or `redis+sentinel://` URL. With it, replicas share their runs, and `data` is not used. */
  readonly redis?: string;
  /** Keeps hosts of different plugins apart in one Redis. `stage-host` by default. */
  readonly redisPrefix?: string;
  /** The bearer tokens that are accepted: one, or two while they are being rotated. */
  readonly tokens?: readonly string[];
  /** With `want`, a verified client certificate can replace a token. With `need`, every request must have one. */
  readonly clientAuth?: 'none' | 'want' | 'need';
  /** Where Orca reaches the host. Without it, the status URL is built from the request's headers. */
  readonly publicUrl?: string;
  /** The addresses or ranges whose `X-Forwarded-*` headers are trusted. */
  readonly trustedProxies?: readonly string[];
  /** 1 MiB by default. */
  readonly maxBodyBytes?: number;
  /** Beyond this many, a start gets 429. 50,000 by default. */
  readonly maxActiveRuns?: number;
  /** The most that a stage's context and outputs may hold together, as JSON. 2 MiB by default. */
  readonly maxContextBytes?: number;
  /** How many calls may be in progress at once in this process, shared fairly between stage types. 1,000 by default. */
  readonly concurrency?: number;
  /** Cancels a run that nobody has polled for this long. Off by default, because a paused pipeline does not poll. */
  readonly cancelUnpolledAfter?: Duration;
  /** How long an ended run is kept. `7d` by default. */
  readonly retention?: Duration;
  /** How long one call of a task or hook may take before it fails. `10m` by default. */
  readonly callTimeout?: Duration;
  /** How long the runs of a silent replica wait for another. A call may block for half of it. `10s` by default. */
  readonly lease?: Duration;
  /** How long `close` waits for the calls in flight. `5s` by default. */
  readonly shutdownGrace?: Duration;
  /** JSON lines on standard output by default. */
  readonly log?: Logger;
}

/** The options that are not about the stages. */
export type HostSettings = Omit<HostOptions, 'plugins' | 'config' | 'services'>;

export const DEFAULTS = {
  redisPrefix: 'stage-host',
  maxBodyBytes: 1024 * 1024,
  maxActiveRuns: 50_000,
  maxContextBytes: 2 * 1024 * 1024,
  concurrency: 1000,
  retention: '7d',
  callTimeout: '10m',
  lease: '10s',
  shutdownGrace: '5s',
} as const satisfies Partial<HostOptions>;

export interface Limits {
  readonly maxBodyBytes: number;
  readonly maxActiveRuns: number;
  readonly maxContextBytes: number;
  readonly concurrency: number;
  readonly cancelUnpolledAfterMs: number | undefined;
  readonly retentionMs: number;
  readonly callTimeoutMs: number;
  readonly leaseMs: number;
  /** How long stage code may keep the process from all other work. */
  readonly blockingMs: number;
  readonly shutdownGraceMs: number;
}

function count(value: number, what: string): number {
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw new UsageError(`${what} is ${value}. It must be a whole number above 0.`);
}

function span(duration: Duration, what: string, leastMs: number): number {
  const millis = Math.ceil(toMillis(duration, what));
  if (millis < leastMs) throw new UsageError(`${what} is ${millis}ms. It must be at least ${leastMs}ms.`);
  return millis;
}

export function limitsOf(options: HostSettings): Limits {
  const leaseMs = span(options.lease ?? DEFAULTS.lease, 'The lease', 500);
  const unpolled = options.cancelUnpolledAfter;
  return {
    maxBodyBytes: count(options.maxBodyBytes ?? DEFAULTS.maxBodyBytes, 'The limit on a body'),
    maxActiveRuns: count(options.maxActiveRuns ?? DEFAULTS.maxActiveRuns, 'The limit on active runs'),
    maxContextBytes: count(options.maxContextBytes ?? DEFAULTS.maxContextBytes, 'The limit on a context'),
    concurrency: count(options.concurrency ?? DEFAULTS.concurrency, 'The concurrency'),
    cancelUnpolledAfterMs: unpolled === undefined ? undefined : span(unpolled, 'The time without a poll', 500),
    retentionMs: span(options.retention ?? DEFAULTS.retention, 'The retention', 100),
    callTimeoutMs: span(options.callTimeout ?? DEFAULTS.callTimeout, 'The call timeout', 1),
    leaseMs,
    blockingMs: Math.ceil(leaseMs / 2),
    shutdownGraceMs: span(options.shutdownGrace ?? DEFAULTS.shutdownGrace, 'The shutdown grace', 0),
  };
}
