import type { ActiveCall, Interceptor } from '@org/engine';
import { formatDuration } from '@org/stage-kit';
import type { Activity } from './activity.ts';
import type { DriverParts } from './driver.ts';
import { limitCalls, sleeplessError, StuckCallError, stuckError } from './runaways.ts';
import type { Timeline } from './timeline.ts';

type Supervisor = Pick<DriverParts, 'onStuck' | 'onWake'> & { interceptor: Interceptor };

interface Supervised {
  activity: Activity;
  timeline: Timeline;
  watchdogMs: number;
  maxCalls: number;
}

/** Each costs the watchdog's time, so a stage that retries a dead server must not get them without end. */
const MAX_REPRIEVES = 3;

/** Ends the calls that would keep a run from ending. */
export function createSupervisor({ activity, timeline, watchdogMs, maxCalls }: Supervised): Supervisor {
  const limit = limitCalls(maxCalls, timeline.clock);
  let reprieves = 0;

  const interceptor: Interceptor = (call, next) => {
    const work = activity.current;
    if (work) work.call = call;
    return limit(call, next);
  };

  function onStuck(): void {
    // The author's own `timeout()` has the first word.
    if (reprieves++ < MAX_REPRIEVES && timeline.expireDeadline()) return;
    const stuck = activity.awake();
    const calls = stuck.map((work) => work.call).filter((call): call is ActiveCall => call !== undefined);
    for (const call of new Set(calls)) call.abandon(stuckError(call, watchdogMs));
    if (calls.length > 0) return;
    throw new StuckCallError(`The run stood still for ${formatDuration(watchdogMs)} of real time, outside any task.`);
  }

  const onWake: Supervisor['onWake'] = ({ kind, owner }) => {
    if (kind === 'sleep' && owner?.call && ++owner.wakings > maxCalls) {
      owner.call.abandon(sleeplessError(owner.call, maxCalls));
    }
  };

  return { interceptor, onStuck, onWake };
}
