import { type Task, type TaskCall, TaskResult } from '@org/core';
import { type BuiltinStage, engineOf } from '../ports/builtin-stage.ts';
import { readFlag, readInteger } from './settings.ts';

const POLL_MS = 1000;
const JAVA_INT_MAX = 2 ** 31 - 1;

/** Orca counts from the start of the stage, not of the task, so time spent in an execution window counts too. */
function remainingMs(call: TaskCall): number {
  const { context } = engineOf(call);
  const waitMs = (readInteger(context, 'waitTime') ?? 0) * 1000;
  if (readFlag(context, 'skipRemainingWait')) return 0;
  const now = call.clock.now();
  return (call.stage.startTime ?? now) + waitMs - now;
}

/** Waits for the `waitTime` of its stage, in seconds. */
export function waitTask(name: string): Task {
  return {
    name,
    backoff: (call) => Math.max(remainingMs(call), 0) || POLL_MS,
    execute: (call) => (remainingMs(call) > 0 ? TaskResult.running() : TaskResult.succeeded()),
  };
}

export const waitStage: BuiltinStage = { builtin: true, type: 'wait', tasks: [waitTask('wait')] };

function untilMs(call: TaskCall): number | undefined {
  const epochMillis = readInteger(engineOf(call).context, 'epochMillis');
  return epochMillis === undefined ? undefined : epochMillis - call.clock.now();
}

export const waitUntilStage: BuiltinStage = {
  builtin: true,
  type: 'waitUntil',
  tasks: [
    {
      name: 'waitUntil',
      timeout: JAVA_INT_MAX,
      backoff: (call) => Math.max(untilMs(call) ?? 0, 0) || POLL_MS,
      execute(call) {
        const leftMs = untilMs(call);
        if (leftMs === undefined) return TaskResult.succeeded();
        // The first call only notes the time, so even a moment in the past costs one poll.
        if (!engineOf(call).context.startTime) return TaskResult.running({ context: { startTime: call.clock.now() } });
        return leftMs > 0 ? TaskResult.running() : TaskResult.succeeded();
      },
    },
  ],
};
