import type { Clock, Logger, Random } from '@org/core';
import { createSecrets, currentSurroundings, type Surroundings, systemClock, systemRandom } from '@org/core/runtime';
import { networkTransport } from '../network/network-transport.ts';

/** Inside a task or hook each of these defaults to the run's own, and outside one to the real thing. */
export interface RunOptions {
  /** Stops the work, as the run's own signal still does. */
  readonly signal?: AbortSignal;
  readonly clock?: Clock;
  readonly random?: Random;
  readonly log?: Logger;
}

const ignore = (): void => undefined;
const SILENT: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

function outsideAnyRun(): Surroundings {
  return {
    clock: systemClock,
    random: systemRandom,
    signal: new AbortController().signal,
    log: SILENT,
    http: networkTransport,
    secrets: createSecrets(),
    idempotencyKey: systemRandom.uuid(),
  };
}

/** The surroundings in force, with what the caller gave in their place. The caller links its own signal. */
export function surroundingsFor({ clock, random, log }: RunOptions = {}): Surroundings {
  const found = currentSurroundings() ?? outsideAnyRun();
  if (!clock && !random && !log) return found;
  return { ...found, clock: clock ?? found.clock, random: random ?? found.random, log: log ?? found.log };
}
