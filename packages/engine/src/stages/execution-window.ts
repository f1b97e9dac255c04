import { StageKitError, type StageView, type Task, TaskResult, UsageError } from '@org/core';
import { messageOf } from '@org/core/runtime';
import { type BuiltinStage, engineOf } from '../ports/builtin-stage.ts';
import { nextOpening, readOpenings, weekClock } from './opening-hours.ts';
import { ownOrInherited, readFlag, readInteger, readMap } from './settings.ts';
import { waitTask } from './wait.ts';

const KEY = 'restrictedExecutionWindow';

/** The bounds in seconds of a random wait after the window opens. Orca ignores a jitter that it cannot read. */
function jitterOf(view: StageView): { min: number; max: number } | undefined {
  const { context, execution } = engineOf(view);
  try {
    const jitter = readMap(readMap(context, KEY) ?? {}, 'jitter') ?? {};
    const [min = 0, max = 0] = [readInteger(jitter, 'minDelay'), readInteger(jitter, 'maxDelay')];
    const isSkipped = readFlag(jitter, 'skipManual') && execution.trigger.type === 'manual';
    return readFlag(jitter, 'enabled') && max > 0 && min <= max && !isSkipped ? { min, max } : undefined;
  } catch {
    return undefined;
  }
}

function suspendTask(timeZone: string): Task {
  let minuteOf: ((time: number) => number) | undefined;
  return {
    name: 'suspendExecutionDuringTimeWindow',
    backoff: '30s',
    execute(call) {
      const engine = engineOf(call);
      const now = call.clock.now();
      let opensAt: number;
      try {
        const restriction = readMap(engine.context, KEY);
        if (!restriction) throw new StageKitError(`The stage is restricted to a window, but has no "${KEY}".`);
        opensAt = nextOpening(readOpenings(restriction), now, (minuteOf ??= weekClock(timeZone)));
      } catch (error) {
        if (error instanceof UsageError) throw error;
        const failureReason = `Exception occurred while calculating time window: ${messageOf(error)}`;
        return TaskResult.terminal({ context: { failureReason }, message: failureReason });
      }
      const isSkipped = String(ownOrInherited(call, 'skipRemainingWait')).toLowerCase() === 'true';
      if (opensAt === now || isSkipped) return TaskResult.succeeded();
      if (call.stage.scheduledTime === opensAt) return TaskResult.running();
      engine.setScheduledTime(opensAt);
      return TaskResult.running({
        message: `The window opens at ${new Date(opensAt).toISOString()} (by ${timeZone}).`,
      });
    },
  };
}

/** The stage that the engine puts before one with `restrictExecutionDuringTimeWindow`. */
export function executionWindowStage(timeZone: string): BuiltinStage {
  const suspend = suspendTask(timeZone);
  return {
    builtin: true,
    type: 'restrictExecutionDuringTimeWindow',
    prepareContext(call) {
      const jitter = jitterOf(call);
      if (jitter === undefined || engineOf(call).context.waitTime != null) return {};
      return { waitTime: jitter.min + Math.floor(call.random.next() * (jitter.max - jitter.min + 1)) };
    },
    tasks: (view) => (jitterOf(view) ? [suspend, waitTask('waitForJitter')] : [suspend]),
  };
}
