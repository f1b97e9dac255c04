import { createEngine, type Engine, type EngineOptions, type ExecutionRecord } from '@org/engine';
import { networkTransport, systemClock, systemRandom } from '@org/stage-kit/runtime';

/** Holds the engine's record of one run while it is in memory. */
export interface StateHolder {
  state?: ExecutionRecord;
}

/**
 * The engine over one run in memory, on real time and the real network. Its caller stores the record, and takes the
 * next delivery from the record's own pending ones.
 */
export function createRunEngine(
  holder: StateHolder,
  options: Pick<EngineOptions, 'wiring' | 'interceptors' | 'onEvent'>,
): Engine {
  return createEngine({
    ...options,
    clock: systemClock,
    random: systemRandom,
    http: networkTransport,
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
