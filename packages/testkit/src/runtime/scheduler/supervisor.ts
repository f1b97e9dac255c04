import type { ActiveCall, Interceptor } from '@org/engine';
import { type Clock, formatDuration, UsageError } from '@org/stage-kit';
import type { Activity } from './activity.ts';
import type { DriverParts } from './driver.ts';
import type { Scheduler } from './scheduler.ts';

/** A call that neither settled nor slept on the run's clock within the watchdog's time. */
export class StuckCallError extends UsageError {
  static override readonly kind: string = 'StuckCallError';
}

/** A task that would go on for ever. */
export class EndlessTaskError extends UsageError {
  static override readonly kind: string = 'EndlessTaskError';
}

function describeCall({ stage, task, hook }: ActiveCall): string {
  if (task === undefined) return `The ${hook} hook of stage "${stage}"`;
  return `${hook === 'execute' ? 'Task' : `The ${hook} hook of task`} "${task}" of stage "${stage}"`;
}

function stuckError(call: ActiveCall, watchdogMs: number): Error {
  return new StuckCallError(
    `${describeCall(call)} never settled: it was still waiting after ${formatDuration(watchdogMs)} of real time. ` +
      'Wait with clock.sleep() or return TaskResult.running(). If the work is just slow, raise "watchdog".',
  );
}

function sleeplessError(call: ActiveCall, sleeps: number): Error {
  return new EndlessTaskError(
    `${describeCall(call)} never settled: it slept ${sleeps} times within one call. ` +
      'Return TaskResult.running() between polls, and give the task a timeout.',
  );
}

/** A poll that a timeout will end counts for less, so that a week of short polls still runs. */
const BOUNDED_POLL_WEIGHT = 0.1;

/** Fails the task of a stage that has taken too many calls. */
function limitCalls(maxCalls: number, clock: Clock): Interceptor {
  const tallies = new Map<string, { weight: number; calls: number; since: number }>();
  return (call, next) => {
    if (call.hook !== 'execute') return next();
    let tally = tallies.get(call.stageId);
    if (tally === undefined) tallies.set(call.stageId, (tally = { weight: 0, calls: 0, since: call.startedAt }));
    const isPoll = call.attempt > 1;
    tally.weight += isPoll && call.bounded ? BOUNDED_POLL_WEIGHT : 1;
    if (tally.weight > maxCalls) {
      const extent = `${tally.calls} calls in ${formatDuration(clock.now() - tally.since)} of virtual time`;
      const advice = call.bounded ? 'Lengthen its backoff, or shorten its timeout.' : 'Give it a timeout.';
      const verdict = isPoll
        ? `polls for ever: stopped after ${extent}. ${advice}`
        : `loops for ever: stopped after ${extent}.`;
      throw new EndlessTaskError(`${describeCall(call)} ${verdict}`);
    }
    tally.calls++;
    return next();
  };
}

type Supervisor = Pick<DriverParts, 'onStuck' | 'onWake'> & { interceptor: Interceptor };

interface Supervised {
  activity: Activity;
  scheduler: Scheduler;
  watchdogMs: number;
  maxCalls: number;
}

/** Each costs the watchdog's time, so a stage that retries a dead server must not get them without end. */
const MAX_REPRIEVES = 3;

/** Ends the calls that would keep a run from ending. */
export function createSupervisor({ activity, scheduler, watchdogMs, maxCalls }: Supervised): Supervisor {
  const limit = limitCalls(maxCalls, scheduler.clock);
  let reprieves = 0;

  const interceptor: Interceptor = (call, next) => {
    const work = activity.current;
    if (work) work.call = call;
    return limit(call, next);
  };

  function onStuck(): void {
    // The author's own `timeout()` has the first word.
    if (reprieves++ < MAX_REPRIEVES && scheduler.expireDeadline()) return;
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
