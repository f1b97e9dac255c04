import { type Context, createContext, Script } from 'node:vm';
import type { ActiveCall, Interceptor } from '@org/engine';
import { formatDuration, type StageExecution, type TaskResult } from '@org/stage-kit';
import { systemClock } from '@org/stage-kit/runtime';
import type { Limits } from '../options/host-options.ts';
import type { Metrics } from '../telemetry/telemetry.ts';

/** How a message refers to a call. */
export const nameOf = ({ task, stage, hook }: Pick<ActiveCall, 'task' | 'stage' | 'hook'>): string =>
  task === undefined ? `The ${hook} hook of stage "${stage}"` : `Task "${task}" (${hook})`;

let stoppable: { script: Script; context: Context } | undefined;

/** No timer fires while a loop spins. A script's timeout is kept by another thread, and covers what the script calls. */
export function withBlockingLimit<Result>(work: () => Result, timeout: number): Result {
  const { script, context } = (stoppable ??= { script: new Script('work()'), context: createContext({}) });
  context.work = work;
  try {
    return script.runInContext(context, { timeout, displayErrors: false }) as Result;
  } finally {
    context.work = undefined;
  }
}

/** A value that is not JSON has no size here: the engine rejects it, with a better message. */
function sizeOf(value: unknown): number {
  try {
    return Buffer.byteLength(JSON.stringify(value));
  } catch {
    return 0;
  }
}

/**
 * Fails a call that never settles, that blocks the process before its first `await`, or whose result is too large.
 * With `storedOf`, what the stage already holds counts towards that size.
 */
export function limitCalls(
  { callTimeoutMs, blockingMs, maxContextBytes }: Limits,
  metrics: Pick<Metrics, 'callSeconds'>,
  storedOf?: (call: ActiveCall) => Pick<StageExecution, 'context' | 'outputs'> | undefined,
): Interceptor {
  function checkSize(call: ActiveCall, result: unknown): unknown {
    const { context, outputs, message } = (result ?? {}) as Partial<TaskResult>;
    if (context === undefined && outputs === undefined && message === undefined) return result;
    const stored = storedOf?.(call);
    const bytes =
      sizeOf({ ...stored?.context, ...context }) + sizeOf({ ...stored?.outputs, ...outputs }) + sizeOf(message);
    if (bytes <= maxContextBytes) return result;
    throw new Error(
      `${nameOf(call)} would bring the stage's context, outputs and message to ${bytes} bytes, over the limit of ` +
        `${maxContextBytes}. Store a link to large data instead, or raise --max-context-bytes.`,
    );
  }

  return async (call, next) => {
    const stopTimer = metrics.callSeconds.startTimer({ stage: call.stageType });
    const cancel = systemClock.deadline(callTimeoutMs, () => {
      const advice = 'Return TaskResult.running() while waiting, or raise --call-timeout.';
      call.abandon(new Error(`${nameOf(call)} did not settle within ${formatDuration(callTimeoutMs)}. ${advice}`));
    });
    try {
      return checkSize(call, await withBlockingLimit(next, blockingMs));
    } catch (error) {
      if ((error as { code?: unknown } | undefined)?.code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      const advice = 'Look for an endless loop, and make slow work asynchronous.';
      const message = `${nameOf(call)} blocked the host for ${formatDuration(blockingMs)} and was stopped. ${advice}`;
      throw new Error(message, { cause: error });
    } finally {
      cancel();
      stopTimer();
    }
  };
}
