import {
  createEngine,
  createMemoryStore,
  type Delivery,
  type Engine,
  type EngineEvent,
  type EngineOptions,
  type ExecutionRecord,
} from '@org/engine';
import { type Clock, type Duration, type Execution, type Random, toMillis, UsageError } from '@org/stage-kit';
import type { Wiring } from '@org/stage-kit/runtime';
import { Activity } from './activity.ts';
import { createDriver } from './driver.ts';
import { Scheduler } from './scheduler.ts';
import { createSeededRandom, createUlid } from './seeded-random.ts';
import { createSupervisor } from './supervisor.ts';

interface SimulationOptions extends Omit<EngineOptions, 'clock' | 'queue' | 'store' | 'random'> {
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
  /** Whether the work that is running has a sleep under way. */
  isSleeping(): boolean;
  /** Adds an event of the harness's own. */
  emit(event: EngineEvent): void;
  /** Keeps the clock still during real I/O that a call does not simply await. The `http` port has this already. */
  hold<Result>(work: () => Promise<Result>): Promise<Result>;
  /** Runs until nothing is left that could happen: all has ended, or waits for a command such as `resume`. */
  run(): Promise<void>;
  /** Runs until the condition holds, which is asked after each message. Returns `false` if it never does. */
  runUntil(condition: () => boolean): Promise<boolean>;
  /** Runs all that is due within this time from now, and leaves the clock at its end. */
  advance(duration: Duration): Promise<void>;
  /** Handles the next message or timer, however far off. Returns `false` when nothing is left. */
  step(): Promise<boolean>;
  /** Moves the clock with nothing handled, as in an outage. What fell due meanwhile then runs late. */
  jump(duration: Duration): void;
  /** Hands all later messages to a new engine with this wiring, as when another replica takes over. */
  rewire(wiring: Wiring): void;
}

const DEFAULT_START = Date.UTC(2026, 0, 5, 15);

/**
 * Puts an engine on virtual time. It shares no timer with any other run.
 *
 * @example
 * const simulation = createSimulation({ wiring: wirePlugins([stage]) });
 * await simulation.engine.start(execution);
 * await simulation.run();
 */
export function createSimulation(options: SimulationOptions): Simulation {
  const { startTime = DEFAULT_START, seed = 1, idSeed = seed, watchdog = '10s', maxCalls = 100_000, ...rest } = options;
  const { beforeDelivery, afterDelivery, http, onEvent, interceptors = [], ...engineOptions } = rest;
  const watchdogMs = toMillis(watchdog, 'watchdog');
  const activity = new Activity();
  const scheduler = new Scheduler(startTime, activity);
  const supervisor = createSupervisor({ activity, scheduler, watchdogMs, maxCalls });
  const random = createSeededRandom(seed);
  // Ids have their own stream, so that adding a stage changes no task's jitter.
  const ids = createSeededRandom(`${idSeed}/ids`);
  const events: EngineEvent[] = [];
  const records = new Map<string, ExecutionRecord>();
  const memory = createMemoryStore();

  function emit(event: EngineEvent): void {
    events.push(event);
    onEvent?.(event);
  }

  function startEngine(wiring: Wiring): Engine {
    return createEngine({
      ...engineOptions,
      wiring,
      random,
      clock: scheduler.clock,
      queue: scheduler,
      store: {
        ...memory,
        commit(change) {
          const { record } = change;
          if (!records.has(record.execution.id)) records.set(record.execution.id, record);
          if (change.executionChanged || change.stages.length > 0) scheduler.noteChange();
          return memory.commit(change);
        },
      },
      http: http && ((request) => activity.track(() => http(request))),
      interceptors: [supervisor.interceptor, ...interceptors],
      onEvent: emit,
    });
  }

  let engine = startEngine(options.wiring);

  async function deliverWithHooks(delivery: Delivery): Promise<void> {
    if (records.get(delivery.executionId)?.pending[delivery.key]?.id !== delivery.id) return;
    await beforeDelivery?.(delivery);
    await engine.handle(delivery);
    await afterDelivery?.(delivery);
  }

  const deliver = beforeDelivery || afterDelivery ? deliverWithHooks : (delivery: Delivery) => engine.handle(delivery);
  const drive = createDriver({ ...supervisor, activity, scheduler, watchdogMs, deliver });

  return {
    get engine() {
      return engine;
    },
    clock: scheduler.clock,
    random,
    startTime,
    events,
    newId: () => createUlid(scheduler.now, ids),
    execution(id) {
      const record = id === undefined ? records.values().next().value : records.get(id);
      if (record === undefined) throw new UsageError(`No execution ${id === undefined ? '' : `"${id}" `}was started.`);
      return record.execution;
    },
    at: (offset, action) => scheduler.schedule(startTime + toMillis(offset), action),
    isSleeping: () => (activity.current?.sleeps ?? 0) > 0,
    emit,
    hold: (work) => activity.track(work),
    run: async () => void (await drive({})),
    runUntil: (condition) => drive({ condition }),
    async advance(duration) {
      const limit = scheduler.now + toMillis(duration);
      await drive({ limit });
      scheduler.now = Math.max(scheduler.now, limit);
    },
    step: () => drive({ condition: (steps) => steps > 0 }),
    jump: (duration) => void (scheduler.now += toMillis(duration)),
    rewire: (wiring) => void (engine = startEngine(wiring)),
  };
}
