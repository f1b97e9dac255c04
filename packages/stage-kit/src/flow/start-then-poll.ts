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
import { currentSurroundings, isRetryable, messageOf, type Parsed, type TypedDeclarations } from '@org/core/runtime';
import { z } from 'zod';
import { withoutCancel } from './cancel.ts';
import { retry } from './retry.ts';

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
  /** Starts the remote work and returns the job. By default it is retried every 5 seconds for a minute. */
  readonly start: Step<TaskCall<Input, Values, Services>, Job>;
  /** Looks at the job once. By default every 10 seconds for an hour. A pipeline's `stageTimeoutMs` replaces the limit. */
  readonly poll: Step<
    TaskCall<Input, Values, Services> & Record<Name, Job>,
    TaskResult<Partial<Record<Name, Job>>, Partial<Outputs>>
  >;
  /**
   * Stops the remote work after a cancel, a timeout or a failure, and may return the job as it is then. It is called
   * only once there is a job, and up to three times if it throws.
   */
  cancel?(call: StageCall<Input, Values, Services> & Record<Name, Job>): unknown;
}

/** Stops a stage's job, if it has one, and returns what to store in the context. */
type StopJob = (call: StageCall) => Promise<Values | undefined>;

function jobStopper(name: string, schema: z.ZodType, cancel: (call: StageCall) => unknown): StopJob {
  return async (call) => {
    if (call.context[name] === undefined) return undefined;
    // Orca calls the hook only once and ignores its failure, so nobody else will try again.
    const latest = await retry(() => cancel(call), { retryIf: (error) => !(error instanceof UsageError) });
    return latest != null && schema.safeParse(latest).success ? { [name]: latest } : undefined;
  };
}

/** Orca skips the `cancel` hook of a stage whose failure the pipeline ignores, which would leave the job running. */
function stopOnIgnoredFailure(poll: Task['execute'], stop: StopJob): Pick<Task, 'execute' | 'onTimeout'> {
  async function stopIf(isIgnored: unknown, call: TaskCall): Promise<void> {
    if (isIgnored !== true) return;
    await stop(call).catch((error: unknown) => {
      call.log.warn(`The remote work could not be stopped: ${messageOf(error)}`);
      currentSurroundings()?.supervisor?.cleanUpFailed(error);
    });
  }

  return {
    async execute(call) {
      let result: TaskResult;
      try {
        result = await poll(call);
      } catch (error) {
        if (!isRetryable(error) && !call.signal.aborted) await stopIf(call.context.continuePipeline, call);
        throw error;
      }
      if (result?.status === 'TERMINAL' || result?.status === 'CANCELED') {
        await stopIf(call.context.continuePipeline, { ...call, context: { ...call.context, ...result.context } });
      }
      return result;
    },
    onTimeout: (call) => stopIf(call.context.continuePipeline || call.context.markSuccessfulOnTimeout, call),
  };
}

/** The job is handed over beside these. */
const CALL_MEMBERS =
  /^(input|context|stage|execution|services|clock|random|signal|log|idempotencyKey|user|cloudProvider|attempt|elapsedMs)$/;

function settingsOf<Call, Result>(step: Step<Call, Result>, name: string): StepSettings<Call, Result> {
  if (typeof step === 'function') return { execute: step };
  if (typeof step?.execute === 'function') return step;
  throw new UsageError(`startThenPoll() needs "${name}": a function, or an object with an "execute" function.`);
}

/**
 * Declares a stage that starts remote work, polls it, and stops it on a cancel, timeout or failure. It keeps the job in
 * the context, lets a start in progress finish so that the job is not lost, and forgets the job on restart.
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
  Name extends string = 'job',
  Input extends z.ZodType | undefined = undefined,
  Outputs extends z.ZodObject | undefined = undefined,
  Services = object,
>(
  definition: Omit<TypedDeclarations<Input, undefined, Outputs, Services>, 'context'> & {
    /** What `start` returns: enough to find the remote work again. */
    readonly job: Job;
    /** The job's name in the context, and for `poll` and `cancel`. `job` by default. */
    readonly jobName?: Name;
  } & NoInfer<PollingBehavior<Parsed<Input>, z.output<Job>, Name, Parsed<Outputs>, Services>>,
): Stage<Parsed<Input>, Record<Name, z.output<Job> | undefined>, Parsed<Outputs>, Services>;
export function startThenPoll(
  definition: PollingBehavior<Values, unknown, never, Values, Values> & { job: z.ZodType; jobName?: string },
): Stage {
  const { job: schema, jobName = 'job', start: startStep, poll: pollStep, cancel, ...stage } = definition;
  if (typeof schema?.optional !== 'function') {
    throw new UsageError('startThenPoll() needs "job": the zod schema of what "start" returns.');
  }
  if (CALL_MEMBERS.test(jobName)) throw new UsageError(`A task already receives "${jobName}". Choose another jobName.`);
  const start = settingsOf(startStep, 'start');
  const poll = settingsOf(pollStep, 'poll');
  // A copy would make the engine work out every member of the call, at every poll.
  const withJob = <Call extends StageCall>(call: Call): Call =>
    Object.assign(call, { [jobName]: call.context[jobName] });
  const stop = jobStopper(jobName, schema, (call) => cancel?.(withJob(call)));

  const startTask: Task = {
    name: 'start',
    backoff: '5s',
    timeout: '1m',
    ...start,
    async execute(call) {
      const job = await withoutCancel(() => start.execute(call));
      if (job == null) throw new UsageError(`"start" of stage "${stage.type}" returned nothing. Return the job.`);
      return TaskResult.succeeded({ context: { [jobName]: job } });
    },
  };
  const pollTask: Task = {
    name: 'poll',
    backoff: '10s',
    timeout: '1h',
    overridableTimeout: true,
    ...poll,
    ...stopOnIgnoredFailure((call) => poll.execute(withJob(call)), stop),
  };

  return defineStage({
    ...stage,
    context: z.object({ [jobName]: schema.optional() }),
    tasks: [startTask, pollTask],
    cancel: async (call: StageCall) => ({ context: await stop(call) }),
    prepareForRestart: () => ({ context: { [jobName]: undefined } }),
  });
}
