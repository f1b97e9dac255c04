import type { Backoff, Duration, Stage, StageCall, TaskCall, TaskResult, Values } from '@org/core';

/** A task of `startThenPoll`, with a name and timing of its own. */
export interface StepSettings<Call, Result> {
  readonly name?: string;
  readonly backoff?: Backoff | Duration;
  readonly timeout?: Duration;
  execute(call: Call): Result | Promise<Result>;
}

export type Step<Call, Result> = StepSettings<Call, Result> | ((call: Call) => Result | Promise<Result>);

/** What a stage from `startThenPoll` does. `Name` is the name under which it keeps its job. */
export interface PollingBehavior<Input, Job, Name extends string, Outputs, Services> extends Pick<
  Stage,
  'type' | 'label' | 'description'
> {
  /** Starts the remote work and answers the job. By default it is retried every 5 seconds for a minute. */
  readonly start: Step<TaskCall<Input, Values, Services>, Job>;
  /** Looks at the job once. By default every 10 seconds for an hour. A pipeline's `stageTimeoutMs` replaces the limit. */
  readonly poll: Step<
    TaskCall<Input, Values, Services> & Record<Name, Job>,
    TaskResult<Partial<Record<Name, Job>>, Partial<Outputs>>
  >;
  /**
   * Stops the remote work after a cancel, a timeout or a failure, and may answer the job as it is then. It is called
   * only once there is a job, and up to three times if it throws.
   */
  cancel?(call: StageCall<Input, Values, Services> & Record<Name, Job>): unknown;
}
