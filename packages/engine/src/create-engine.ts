import { createCommands } from './commands/commands.ts';
import { start } from './commands/start.ts';
import { createDeliveryHandler } from './handlers/dispatch.ts';
import type { Engine, EngineOptions } from './ports/engine.ts';
import { createRuntime } from './turns/runtime.ts';

/**
 * Makes an engine over a clock, a queue and a store. It keeps nothing between messages, so any number of engines can
 * share one store.
 *
 * @example
 * const engine = createEngine({
 *   wiring: wirePlugins([plugin]),
 *   clock: systemClock,
 *   store: createMemoryStore(),
 *   queue: { push: (delivery) => void setTimeout(() => engine.handle(delivery), delivery.dueAt - Date.now()) },
 * });
 * await engine.start(execution);
 */
export function createEngine(options: EngineOptions): Engine {
  const runtime = createRuntime(options, () => engine);
  const engine: Engine = {
    start: (execution, startOptions) => start(runtime, execution, startOptions),
    handle: createDeliveryHandler(runtime),
    execution: async (executionId) => (await options.store.load(executionId))?.execution,
    calls: () => [...runtime.calls],
    ...createCommands(runtime),
  };
  return engine;
}
