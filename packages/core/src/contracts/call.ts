import type { Authentication, Execution, StageExecution, Values } from '../model/execution.ts';
import type { Clock } from '../surroundings/clock.ts';
import type { Logger, Random } from '../surroundings/surroundings.ts';

/** A stage as its own code sees it. These are copies: to store something, return it. */
export interface StageView<Input = Values, Context = Values> {
  /** The stage's settings, with expressions evaluated, checked by the `input` schema. */
  readonly input: Input;
  /** The settings together with whatever earlier calls stored. */
  readonly context: Context;
  readonly stage: Readonly<StageExecution>;
  readonly execution: Readonly<Execution>;
}

/** What a stage's hooks receive: the stage, and its only doors to the outside. */
export interface StageCall<Input = Values, Context = Values, Services = Values> extends StageView<Input, Context> {
  readonly services: Services;
  readonly clock: Clock;
  readonly random: Random;
  /** Aborts when the call should stop: its stage was cancelled, or its process is shutting down. */
  readonly signal: AbortSignal;
  readonly log: Logger;
  /** The same for every attempt at this piece of work, and new after a restart. Send it with side effects. */
  readonly idempotencyKey: string;
  /** The user on whose behalf the stage runs. */
  readonly user: Authentication | undefined;
  /** What the stage's `cloudProvider` returned. */
  readonly cloudProvider: string | undefined;
}

/** What a task receives. */
export interface TaskCall<Input = Values, Context = Values, Services = Values> extends StageCall<
  Input,
  Context,
  Services
> {
  /** Counts the calls of this task since it started, from 1. */
  readonly attempt: number;
  /** The time since this task started. */
  readonly elapsedMs: number;
}
