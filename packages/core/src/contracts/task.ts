import type { Values } from '../model/execution.ts';
import type { Injectable } from '../surroundings/service.ts';
import type { Random } from '../surroundings/surroundings.ts';
import type { Duration } from '../values/duration.ts';
import type { TaskCall } from './call.ts';
import type { Declarations } from './declarations.ts';
import type { TaskChanges, TaskResult } from './task-result.ts';

/** What a {@link Backoff} knows when it chooses a delay. */
export interface BackoffState {
  /** How many attempts have been made: 1 for the first delay. */
  attempt: number;
  /** The last delay in milliseconds; 0 before the first. */
  previousMs: number;
  random: Random;
}

/** A rule for the delay between attempts. It holds no state, so one value can serve any number of runs. */
export interface Backoff {
  delayMs(state: BackoffState): number;
}

export type Awaitable<Value> = Value | Promise<Value>;

/** A value, or a function that returns it. Declared as a method, so that a typed function fits an untyped slot. */
export type Computed<Value, From> = Value | { compute(from: From): Value }['compute'];

/** Something that must hold before a task begins. */
export interface Precondition<Input = Values, Context = Values, Services = Values> {
  /** What must hold, such as `'the branch is main'`. It is named in the failure. */
  readonly description: string;
  /** Returns `true` when it holds; otherwise `false`, or the reason as text. */
  check(call: TaskCall<Input, Context, Services>): Awaitable<boolean | string>;
}

/** What a task does, apart from its {@link Declarations}. */
export interface TaskBehavior<Input = Values, Context = Values, Outputs = Values, Services = Values> {
  readonly name: string;
  /**
   * Does one short step. It is called again while it returns `running` or throws a retryable error, and may be
   * called twice for one step after a crash. Any other error fails the stage.
   */
  execute(call: TaskCall<Input, Context, Services>): Awaitable<TaskResult<Partial<Context>, Partial<Outputs>>>;
  /** The delay before the next call. One second by default. */
  readonly backoff?: Backoff | Computed<Duration, TaskCall<Input, Context, Services>>;
  /** How long the task may go on, checked before each call. Without one it may poll for ever. */
  readonly timeout?: Computed<Duration, TaskCall<Input, Context, Services>>;
  /** Lets a pipeline's `stageTimeoutMs` replace `timeout`. Otherwise the shorter of the two ends the task. */
  readonly overridableTimeout?: boolean;
  /** Checked in order before the first call. One that does not hold fails the stage. */
  readonly preconditions?: readonly Precondition<Input, Context, Services>[];
  /** Replaces the timeout's error with a `terminal` or `failedContinue` result. Orca ignores any other status. */
  onTimeout?(
    call: TaskCall<Input, Context, Services>,
  ): Awaitable<TaskResult<Partial<Context>, Partial<Outputs>> | undefined> | Awaitable<void>;
  /** Runs when the pipeline is cancelled during this task, and when the task returns `canceled`. */
  onCancel?(
    call: TaskCall<Input, Context, Services>,
  ): Awaitable<TaskChanges<Partial<Context>, Partial<Outputs>> | undefined> | Awaitable<void>;
}

/** One step of a stage. */
export interface Task<Input = Values, Context = Values, Outputs = Values, Services = Values>
  extends TaskBehavior<Input, Context, Outputs, Services>, Declarations {}

/** A task from `defineTask`. It carries its own types, so it fits any stage. */
export interface DefinedTask {
  readonly '~task': true;
}

/** An entry of a stage's `tasks`. The tasks of a `loop` run again when its last one returns `redirect`. */
export type TaskNode<Input = Values, Context = Values, Outputs = Values, Services = Values> =
  | Task<Input, Context, Outputs, Services>
  | DefinedTask
  | Injectable<{ readonly name: string; execute(call: never): unknown }>
  | { readonly loop: readonly TaskNode<Input, Context, Outputs, Services>[] };
