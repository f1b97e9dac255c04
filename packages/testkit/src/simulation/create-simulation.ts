import {
  createEngine,
  createMemoryStore,
  type Delivery,
  type Engine,
  type EngineEvent,
  type ExecutionRecord,
} from '@org/engine';
import { toMillis, UsageError } from '@org/stage-kit';
import type { Wiring } from '@org/stage-kit/runtime';
import { Activity } from './activity.ts';
import { createDriver } from './driver.ts';
import { createSupervisor } from './supervisor.ts';
import { createSeededRandom, createUlid } from './seeded-random.ts';
import type { Simulation, SimulationOptions } from './simulation-types.ts';
import { Timeline } from './timeline.ts';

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
  const timeline = new Timeline(startTime, activity);
  const supervisor = createSupervisor({ activity, timeline, watchdogMs, maxCalls });
  const random = createSeededRandom(seed);
  // Ids have their own stream, so that adding a stage changes no task's jitter.
  const ids = createSeededRandom(`${idSeed}/ids`);
  const events: EngineEvent[] = [];
  const records = new Map<string, ExecutionRecord>();
  const memory = createMemoryStore();

  function startEngine(wiring: Wiring): Engine {
    return createEngine({
      ...engineOptions,
      wiring,
      random,
      clock: timeline.clock,
      queue: timeline,
      store: {
        load: memory.load,
        commit(change) {
          const { record } = change;
          if (!records.has(record.execution.id)) records.set(record.execution.id, record);
          if (change.executionChanged || change.stages.length > 0) timeline.noteHappening();
          return memory.commit(change);
        },
      },
      http: http && ((request) => activity.track(() => http(request))),
      interceptors: [supervisor.interceptor, ...interceptors],
      onEvent(event) {
        events.push(event);
        onEvent?.(event);
      },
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
  const drive = createDriver({ ...supervisor, activity, timeline, watchdogMs, deliver });

  return {
    get engine() {
      return engine;
    },
    clock: timeline.clock,
    random,
    startTime,
    events,
    newId: () => createUlid(timeline.now, ids),
    execution(id) {
      const record = id === undefined ? records.values().next().value : records.get(id);
      if (record === undefined) throw new UsageError(`No execution ${id === undefined ? '' : `"${id}" `}was started.`);
      return record.execution;
    },
    at: (offset, action) => timeline.schedule(startTime + toMillis(offset), action),
    hold: (work) => activity.track(work),
    run: async () => void (await drive({})),
    runUntil: (condition) => drive({ condition }),
    async advance(duration) {
      const limit = timeline.now + toMillis(duration);
      await drive({ limit });
      timeline.now = Math.max(timeline.now, limit);
    },
    step: () => drive({ condition: (steps) => steps > 0 }),
    jump: (duration) => void (timeline.now += toMillis(duration)),
    rewire: (wiring) => void (engine = startEngine(wiring)),
  };
}
