import type { Delivery, Engine, EngineEvent, EngineOptions } from '@org/engine';
import type { Clock, Duration, Execution, Random } from '@org/stage-kit';
import type { Wiring } from '@org/stage-kit/runtime';

export interface SimulationOptions extends Omit<EngineOptions, 'clock' | 'queue' | 'store' | 'random'> {
  /** Where virtual time begins, in milliseconds since 1970. 2026-01-05T15:00:00Z by default. */
  readonly startTime?: number;
  readonly seed?: number | string;
  /** Seeds the ids, and with them the idempotency keys. `seed` by default. */
  readonly idSeed?: number | string;
  /** The real time for which a call may neither settle nor sleep on the run's clock. Ten seconds by default. */
  readonly watchdog?: Duration;
  /** How many calls a stage may take, 100,000 by default. A poll under a timeout counts for a tenth. */
  readonly maxCalls?: number;
  /** Runs before each message. A `RunTask` is a task call to come: give commands, `jump` or `rewire` here. */
  readonly beforeDelivery?: (delivery: Delivery) => unknown;
  /** Runs once a message's effects are stored. */
  readonly afterDelivery?: (delivery: Delivery) => unknown;
}

/** An engine on virtual time. Nothing happens but within `run`, `runUntil`, `advance` and `step`. */
export interface Simulation {
  /** Starts executions and takes commands. It is another object after `rewire`. */
  readonly engine: Engine;
  readonly clock: Clock;
  readonly random: Random;
  readonly startTime: number;
  /** Everything so far, in order. */
  readonly events: readonly EngineEvent[];
  /** A seeded id in the shape of Orca's, for an execution or a stage. */
  newId(): string;
  /** The live execution with this id; by default the first that was started. Its numbers may be boxed. */
  execution(id?: string): Execution;
  /** Does something at a time after `startTime`, once all else that is due then is done. An error ends the run. */
  at(offset: Duration, action: () => unknown): void;
  /** Keeps the clock still during real I/O that a call does not simply await. The `http` port has this already. */
  hold<Result>(work: () => Promise<Result>): Promise<Result>;
  /** Runs until nothing is left that could happen: all has ended, or waits for a command such as `resume`. */
  run(): Promise<void>;
  /** Runs until the condition holds, which is asked after each message. Answers `false` if it never does. */
  runUntil(condition: () => boolean): Promise<boolean>;
  /** Runs all that is due within this time from now, and leaves the clock at its end. */
  advance(duration: Duration): Promise<void>;
  /** Handles the next message or timer, however far off. Answers `false` when nothing is left. */
  step(): Promise<boolean>;
  /** Moves the clock with nothing handled, as in an outage. What fell due meanwhile then runs late. */
  jump(duration: Duration): void;
  /** Hands all later messages to a new engine with this wiring, as when another replica takes over. */
  rewire(wiring: Wiring): void;
}
