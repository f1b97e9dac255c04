import { setImmediate as nextTurn } from 'node:timers/promises';
import type { EngineEvent } from '@org/engine';
import { type Clock, type Random, toMillis } from '@org/stage-kit';
import { currentSurroundings, type HttpTransport, sleepOn, type Wiring } from '@org/stage-kit/runtime';
import { assembleHost, type Host } from './host.ts';
import type { HostOptions } from './options/host-options.ts';

interface Timer {
  readonly at: number;
  readonly fire: () => void;
  /** The call that sleeps on this timer, by its idempotency key. */
  readonly sleeper?: string;
}

/** A clock that moves only when it is told to. */
interface SteppedClock extends Clock {
  /** The idempotency keys of the calls that are asleep. */
  sleepers(): string[];
  /** Moves to the first timer that is due by `time`, and fires it. With none, it moves to `time` and returns `false`. */
  step(time: number): boolean;
}

function createSteppedClock(startTime: number): SteppedClock {
  const timers = new Set<Timer>();
  let now = startTime;

  function start(timer: Timer): () => void {
    timers.add(timer);
    return () => void timers.delete(timer);
  }

  return {
    now: () => now,
    deadline: (duration, fire) => start({ at: now + toMillis(duration), fire }),
    sleep: sleepOn((duration, fire) =>
      start({ at: now + toMillis(duration), fire, sleeper: currentSurroundings()?.idempotencyKey }),
    ),
    sleepers: () => [...timers].flatMap((timer) => timer.sleeper ?? []),
    step(time) {
      const [first] = [...timers].filter((timer) => timer.at <= time).sort((a, b) => a.at - b.at);
      now = Math.max(now, first?.at ?? time);
      if (first === undefined) return false;
      timers.delete(first);
      first.fire();
      return true;
    },
  };
}

/** The options of a host whose stages see a test's time, randomness and HTTP. */
export interface SteppedHostOptions extends Pick<HostOptions, 'data' | 'tokens' | 'log' | 'callTimeout'> {
  readonly wiring: Wiring;
  /** Milliseconds since 1970. */
  readonly startTime: number;
  readonly random: Random;
  readonly http: HttpTransport;
  /** Receives each event of the engine, with the key of its run. */
  readonly onEvent?: (event: EngineEvent, key: string) => void;
}

/** A host whose time stands still between calls of `advanceTo`. */
export interface SteppedHost extends Host {
  /** Does all the work that is due by this time, in order. It resolves once every run has ended or is waiting. */
  advanceTo(time: number): Promise<void>;
}

/** The production host on a test's clock, with its embedded store. `testkit run --via-host` uses it. */
export async function createSteppedHost(options: SteppedHostOptions): Promise<SteppedHost> {
  const { wiring, random, http, onEvent, startTime, ...settings } = options;
  const clock = createSteppedClock(startTime);
  const world = { wiring, clock, random, http };
  const { host, worker } = await assembleHost({ ...settings, shutdownGrace: 0 }, world, onEvent);

  async function advanceTo(time: number): Promise<void> {
    do {
      do await nextTurn();
      while (worker.isBusy(clock.sleepers()));
    } while (clock.step(time));
  }

  return { ...host, advanceTo };
}
