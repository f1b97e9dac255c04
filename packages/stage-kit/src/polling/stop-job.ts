import { type StageCall, type Task, type TaskCall, type TaskResult, UsageError, type Values } from '@org/core';
import { isRetryable, messageOf } from '@org/core/runtime';
import type { z } from 'zod';
import { retry } from '../flow/retry.ts';

/** Stops a stage's job, if it has one, and gives what to store in the context. */
export type StopJob = (call: StageCall) => Promise<Values | undefined>;

export function jobStopper(name: string, schema: z.ZodType, cancel: (call: StageCall) => unknown): StopJob {
  return async (call) => {
    if (call.context[name] === undefined) return undefined;
    // Orca calls the hook only once and ignores its failure, so nobody else will try again.
    const latest = await retry(() => cancel(call), { retryIf: (error) => !(error instanceof UsageError) });
    return latest != null && schema.safeParse(latest).success ? { [name]: latest } : undefined;
  };
}

/** Orca skips the `cancel` hook of a stage whose failure the pipeline ignores, which would leave the job running. */
export function stopOnIgnoredFailure(poll: Task['execute'], stop: StopJob): Pick<Task, 'execute' | 'onTimeout'> {
  async function stopIf(isIgnored: unknown, call: TaskCall): Promise<void> {
    if (isIgnored !== true) return;
    await stop(call).catch((error) => call.log.warn(`The remote work could not be stopped: ${messageOf(error)}`));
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
