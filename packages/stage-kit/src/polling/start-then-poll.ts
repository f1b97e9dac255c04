import {
  type Backoff,
  defineStage,
  type Duration,
  type Stage,
  type StageCall,
  type Task,
  type TaskCall,
  TaskResult,
  UsageError,
  type Values,
} from '@org/core';
import type { Parsed, TypedDeclarations } from '@org/core/runtime';
import { z } from 'zod';
import { withoutCancel } from '../flow/cancel.ts';

/** The context of a stage from {@link startThenPoll}. */
type JobContext<Job> = { job: Job | undefined };

/** A task of {@link startThenPoll}: a function, or the function with a name and timing of its own. */
type Step<Call, Result> =
  | ((call: Call) => Result | Promise<Result>)
  | {
      readonly name?: string;
      readonly backoff?: Backoff | Duration;
      readonly timeout?: Duration;
      execute(call: Call): Result | Promise<Result>;
    };

/** What a stage from {@link startThenPoll} does. */
export interface PollingBehavior<Input, Job, Outputs, Services> extends Pick<Stage, 'type' | 'label' | 'description'> {
  /** Starts the remote work and answers the job. By default it is retried every 5 seconds for a minute. */
  readonly start: Step<TaskCall<Input, Values, Services>, Job>;
  /** Looks at the job once. By default every 10 seconds for an hour, or for the pipeline's `stageTimeoutMs`. */
  readonly poll: Step<TaskCall<Input, Values, Services> & { job: Job }, TaskResult<{ job?: Job }, Partial<Outputs>>>;
  /** Stops the remote work after a cancel, a timeout or a failure. It is called only once there is a job. */
  cancel?(call: StageCall<Input, Values, Services> & { job: Job }): unknown;
}

function settingsOf<Call, Result>(step: Step<Call, Result>, name: string): Exclude<typeof step, CallableFunction> {
  if (typeof step === 'function') return { execute: step };
  if (typeof step?.execute === 'function') return step;
  throw new UsageError(`startThenPoll() needs "${name}": a function, or an object with an "execute" function.`);
}

/**
 * Declares a stage that starts remote work, polls it, and stops it on cancel. It keeps the job in `context.job`, lets a
 * start in progress finish so that the job is never lost, and forgets the job on restart.
 *
 * @example
 * export default startThenPoll({
 *   type: 'backup',
 *   job: z.object({ id: z.string() }),
 *   start: () => backups.start(),
 *   poll: async ({ job }) => ((await backups.get({ path: job })).done ? TaskResult.succeeded() : TaskResult.running()),
 *   cancel: ({ job }) => backups.stop({ path: job }),
 * });
 */
export function startThenPoll<
  Job extends z.ZodType,
  Input extends z.ZodType | undefined = undefined,
  Outputs extends z.ZodObject | undefined = undefined,
  Services = object,
>(
  definition: Omit<TypedDeclarations<Input, undefined, Outputs, Services>, 'context'> & {
    /** What `start` answers: enough to find the remote work again. */
    readonly job: Job;
  } & NoInfer<PollingBehavior<Parsed<Input>, z.output<Job>, Parsed<Outputs>, Services>>,
): Stage<Parsed<Input>, JobContext<z.output<Job>>, Parsed<Outputs>, Services>;
export function startThenPoll(
  definition: PollingBehavior<Values, unknown, Values, Values> & { job: z.ZodType },
): Stage {
  const { job: jobSchema, start: startStep, poll: pollStep, cancel, ...stage } = definition;
  if (typeof jobSchema?.optional !== 'function') {
    throw new UsageError('startThenPoll() needs "job": the zod schema of what "start" answers.');
  }
  const start = settingsOf(startStep, 'start');
  const poll = settingsOf(pollStep, 'poll');

  const startTask: Task = {
    name: 'start',
    backoff: '5s',
    timeout: '1m',
    ...start,
    async execute(call) {
      const job = await withoutCancel(() => start.execute(call));
      if (job == null) throw new UsageError(`"start" of stage "${stage.type}" answered nothing. Return the job.`);
      return TaskResult.succeeded({ context: { job } });
    },
  };
  const pollTask: Task = {
    name: 'poll',
    backoff: '10s',
    timeout: '1h',
    overridableTimeout: true,
    ...poll,
    execute: (call) => poll.execute({ ...call, job: call.context.job }),
  };

  return defineStage({
    ...stage,
    context: z.object({ job: jobSchema.optional() }),
    tasks: [startTask, pollTask],
    async cancel(call: StageCall) {
      if (call.context.job !== undefined) await cancel?.({ ...call, job: call.context.job });
    },
    prepareForRestart: () => ({ context: { job: undefined } }),
  });
}
