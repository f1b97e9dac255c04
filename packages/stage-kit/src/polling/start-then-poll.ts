import { defineStage, type Stage, type StageCall, type Task, TaskResult, UsageError, type Values } from '@org/core';
import type { Parsed, TypedDeclarations } from '@org/core/runtime';
import { z } from 'zod';
import { withoutCancel } from '../flow/cancel.ts';
import type { PollingBehavior, Step, StepSettings } from './polling-behavior.ts';
import { jobStopper, stopOnIgnoredFailure } from './stop-job.ts';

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
    /** What `start` answers: enough to find the remote work again. */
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
    throw new UsageError('startThenPoll() needs "job": the zod schema of what "start" answers.');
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
      if (job == null) throw new UsageError(`"start" of stage "${stage.type}" answered nothing. Return the job.`);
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
