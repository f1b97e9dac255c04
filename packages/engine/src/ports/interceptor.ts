import type { Hook } from './events.ts';

/** A call into a stage's code that has not settled yet. */
export interface ActiveCall {
  readonly executionId: string;
  readonly stageId: string;
  /** The stage's name. */
  readonly stage: string;
  readonly stageType: string;
  /** Absent for a stage's own hooks. */
  readonly task: string | undefined;
  readonly hook: Hook;
  readonly attempt: number;
  readonly startedAt: number;
  readonly idempotencyKey: string;
  /** Whether a timeout of the task or its stage will end the polling. */
  readonly bounded: boolean;
  /** Whether the stage is one of Orca's own, or a stub. */
  readonly builtIn: boolean;
  /** Aborts the call's `signal`. If the call then throws, nothing is kept, and its message is delivered again. */
  abort(reason?: unknown): void;
  /**
   * Aborts the signal and stops waiting. The call counts as having thrown `error`. Without one, its result is lost as
   * in a crash: the message is delivered again, with the same attempt and idempotency key.
   */
  abandon(error?: unknown): void;
}

/**
 * Wraps every task call and hook. It may watch `next()`, replace its result, leave it out or call it again; what it
 * returns is checked as the call's own result would be. The first interceptor of a list is the outermost.
 *
 * @example
 * const dryRun: Interceptor = (call, next) => (call.task === 'deploy' ? TaskResult.skipped() : next());
 */
export type Interceptor = (call: ActiveCall, next: () => Promise<unknown>) => unknown;
