import { setImmediate as nextTurn } from 'node:timers/promises';
import type { EngineEvent } from '@org/engine';
import type { Random } from '@org/stage-kit';
import type { HttpTransport, Wiring } from '@org/stage-kit/runtime';
import { assembleHost, type Host } from '../assemble-host.ts';
import type { HostOptions } from '../host-options.ts';
import { createSteppedClock } from './stepped-clock.ts';

/** The options of a host whose stages see a test's time, randomness and HTTP. */
export interface SteppedHostOptions extends Pick<HostOptions, 'data' | 'tokens' | 'log' | 'callTimeout'> {
  readonly wiring: Wiring;
  /** Milliseconds since 1970. */
  readonly startTime: number;
  readonly random: Random;
  readonly http: HttpTransport;
  /** Hears each event of the engine, with the key of its run. */
  readonly onEvent?: (event: EngineEvent, key: string) => void;
}

/** A host whose time stands still between calls of `advanceTo`. */
export interface SteppedHost extends Host {
  /** Does all the work that is due by this time, in order. It resolves once every run has ended or is waiting. */
  advanceTo(time: number): Promise<void>;
}

/** The production host on a test's clock, with its embedded store. `testkit run --via-host` stands on it. */
export async function createSteppedHost(options: SteppedHostOptions): Promise<SteppedHost> {
  const { wiring, random, http, onEvent, startTime, ...settings } = options;
  const clock = createSteppedClock(startTime);
  const world = { wiring, clock, random, http };
  const { host, worker } = await assembleHost({ ...settings, shutdownGrace: 0 }, world, onEvent);

  async function advanceTo(time: number): Promise<void> {
    do {
      do await nextTurn();
      while (worker.busy() > clock.sleepers());
    } while (clock.step(time));
  }

  return { ...host, advanceTo };
}
