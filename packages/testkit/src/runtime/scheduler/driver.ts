import { clearInterval, setInterval } from 'node:timers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Delivery } from '@org/engine';
import { UsageError } from '@org/stage-kit';
import type { Activity } from './activity.ts';
import type { Entry, Scheduler } from './scheduler.ts';

export interface DriverParts {
  readonly activity: Activity;
  readonly scheduler: Scheduler;
  readonly watchdogMs: number;
  deliver(delivery: Delivery): Promise<void>;
  /** Called each time that work has stayed awake for the watchdog's time. An error ends the run. */
  onStuck(): void;
  /** Called as a sleep ends. */
  onWake(entry: Entry & { kind: 'sleep' | 'deadline' }): void;
}

/** Where a stretch of running ends: before what is due after `limit`, or once `condition` holds. */
export interface Goal {
  readonly limit?: number;
  readonly condition?: (steps: number) => boolean;
}

/** Counting ticks, where reading the time would not, makes allowance for a process that was kept from running. */
const WATCHDOG_TICKS = 4;

/** A run is one chain of promises, so it must let signals and other runs in now and then. */
const STEPS_PER_TURN = 4096;

/** Makes the function that moves a run on. It returns whether the goal's condition came to hold. */
export function createDriver(parts: DriverParts): (goal: Goal) => Promise<boolean> {
  const { activity, scheduler } = parts;
  let isDriving = false;
  let failure: { error: unknown } | undefined;

  function fail(error: unknown): void {
    failure ??= { error };
    activity.notify();
  }

  function startWatchdog(): NodeJS.Timeout {
    let seen = activity.changes;
    let stillTicks = 0;
    return setInterval(() => {
      stillTicks = activity.changes === seen ? stillTicks + 1 : 0;
      seen = activity.changes;
      if (stillTicks < WATCHDOG_TICKS) return;
      stillTicks = 0;
      try {
        parts.onStuck();
      } catch (error) {
        fail(error);
      }
    }, parts.watchdogMs / WATCHDOG_TICKS);
  }

  function begin(entry: Entry): void {
    if (entry.kind === 'delivery') {
      void activity.track(() => parts.deliver(entry.delivery).catch(fail));
    } else if (entry.kind === 'action') {
      void activity.track(() => Promise.resolve().then(entry.action).catch(fail));
    } else {
      parts.onWake(entry);
      entry.fire();
    }
  }

  async function drive({ limit = Infinity, condition }: Goal): Promise<boolean> {
    for (let steps = 0; ; steps++) {
      // Work that sleeps may have another branch still running, which gets a turn of the event loop to show itself.
      let hadTurn = false;
      while (!failure && !activity.isIdle && !(hadTurn && activity.isAsleep)) {
        hadTurn = activity.isAsleep;
        await (hadTurn ? nextTurn() : activity.nextChange());
      }
      if (failure) throw failure.error;
      if (condition?.(steps)) return true;
      const entry = limit < Infinity || scheduler.isAlive ? scheduler.take(limit) : undefined;
      if (entry === undefined) return false;
      begin(entry);
      if (steps % STEPS_PER_TURN === STEPS_PER_TURN - 1) await nextTurn();
    }
  }

  return async (goal) => {
    if (isDriving) throw new UsageError('This run is already being moved on. Await each step before the next.');
    isDriving = true;
    const watchdog = startWatchdog();
    try {
      return await drive(goal);
    } finally {
      clearInterval(watchdog);
      isDriving = false;
    }
  };
}
