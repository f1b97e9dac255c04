import { createContext, Script } from 'node:vm';
import type { ActiveCall, Interceptor } from '@org/engine';
import { formatDuration } from '@org/stage-kit';
import { systemClock } from '@org/stage-kit/runtime';
import type { Limits } from '../options/host-options.ts';
import type { Metrics } from '../telemetry/telemetry.ts';

const nameOf = ({ task, stage, hook }: ActiveCall): string =>
  task === undefined ? `The ${hook} hook of stage "${stage}"` : `Task "${task}" (${hook})`;

/** No timer fires while a loop spins. A script's timeout is kept by another thread, and covers what the script calls. */
function createBlockingLimit(): (work: () => Promise<unknown>, timeout: number) => Promise<unknown> {
  const script = new Script('work()');
  const context = createContext({});
  return (work, timeout) => {
    context.work = work;
    try {
      return script.runInContext(context, { timeout, displayErrors: false }) as Promise<unknown>;
    } finally {
      context.work = undefined;
    }
  };
}

/** Fails a call that never settles, or that keeps the process from all else before its first `await`. */
export function limitCalls({ callTimeoutMs, leaseMs }: Limits, metrics: Metrics): Interceptor {
  const blockingMs = Math.ceil(leaseMs / 2);
  const withBlockingLimit = createBlockingLimit();

  return async (call, next) => {
    const stopTimer = metrics.callSeconds.startTimer({ stage: call.stageType });
    const cancel = systemClock.deadline(callTimeoutMs, () => {
      const advice = 'Let it answer TaskResult.running() while it waits, or raise --call-timeout.';
      call.abandon(new Error(`${nameOf(call)} did not settle within ${formatDuration(callTimeoutMs)}. ${advice}`));
    });
    try {
      return await withBlockingLimit(next, blockingMs);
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
