import { AsyncLocalStorage } from 'node:async_hooks';
import { StageKitError } from '../errors.ts';
import type { Values } from '../model/execution.ts';
import type { Secrets } from '../values/secrets.ts';
import type { Clock } from './clock.ts';
import type { HttpTransport } from './http.ts';

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

/** Writes to the run's timeline in a test, and to the JSON log in the host. Known secrets are masked. */
export type Logger = Readonly<Record<LogLevel, (message: string, fields?: Values) => void>>;

/** The randomness of one run: seeded in a test, so that the run repeats exactly. */
export interface Random {
  /** A number from 0 up to, but not including, 1. */
  next(): number;
  /** A version 4 UUID. */
  uuid(): string;
}

export const systemRandom: Random = { next: () => Math.random(), uuid: () => crypto.randomUUID() };

/** The reason with which a host aborts a call that another process will repeat. Nobody has cancelled the stage. */
export class HandoverError extends StageKitError {
  static override readonly kind: string = 'HandoverError';
}

/** What a host needs to know about a call in order to cancel it safely. */
export interface Supervisor {
  /** Keeps a cancel from abandoning the call, until the returned function is called. */
  protect(): () => void;
  /** Reports a clean-up that threw, where the error would otherwise be dropped. */
  cleanUpFailed(error: unknown): void;
}

/** What the call in progress lends to all the code it runs, so that `retry` or a REST client needs no plumbing. */
export interface Surroundings {
  readonly clock: Clock;
  readonly random: Random;
  readonly signal: AbortSignal;
  readonly log: Logger;
  readonly http: HttpTransport;
  readonly secrets: Secrets;
  readonly idempotencyKey: string;
  readonly supervisor?: Supervisor;
}

// Kept on the global object, because a stage and the command that runs it may hold different copies of this package.
const STORAGE = Symbol.for('@org/core.surroundings');
const holder = globalThis as { [STORAGE]?: AsyncLocalStorage<Surroundings> };
const storage = (holder[STORAGE] ??= new AsyncLocalStorage());

/** The surroundings of the task call or hook in progress; `undefined` outside one. */
export function currentSurroundings(): Surroundings | undefined {
  return storage.getStore();
}

export function runWithin<Result>(surroundings: Surroundings, work: () => Result): Result {
  return storage.run(surroundings, work);
}
