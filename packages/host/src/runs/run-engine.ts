import { builtinStages, createEngine, type Engine, type EngineOptions, type ExecutionRecord } from '@org/engine';
import type { Clock, Random } from '@org/stage-kit';
import type { HttpTransport, Wiring } from '@org/stage-kit/runtime';

/** The stages, and all that they can reach. */
export interface World {
  readonly wiring: Wiring;
  readonly clock: Clock;
  readonly random: Random;
  readonly http: HttpTransport;
}

/** Holds the engine's record of one run while it is in memory. */
export interface StateHolder {
  state?: ExecutionRecord;
}

/** A hosted stage may add Orca's own, such as `wait`, as synthetic stages. */
const builtins = builtinStages({});

/** The engine over one run in memory. Its caller stores the record, and takes deliveries from the record's own. */
export function createRunEngine(
  holder: StateHolder,
  options: World & Pick<EngineOptions, 'interceptors' | 'onEvent'>,
): Engine {
  return createEngine({
    ...options,
    builtins,
    // Orca has evaluated the input already, and what a task returns may be anyone's text.
    expressions: false,
    queue: { push: () => undefined },
    store: {
      load: () => holder.state,
      commit({ record }) {
        holder.state = record;
        return true;
      },
    },
  });
}
