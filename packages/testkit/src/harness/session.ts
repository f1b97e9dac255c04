import type { Delivery, EngineOptions } from '@org/engine';
import type { Values } from '@org/stage-kit';
import type { ConfigSource, HttpTransport, Wiring } from '@org/stage-kit/runtime';
import type { Simulation } from '../simulation/simulation-types.ts';
import type { Observers } from './options.ts';
import type { ActiveRun, Run } from './run.ts';

/** A run from the inside, for the commands. Nothing has happened yet when it is handed over. */
export interface Session {
  readonly run: ActiveRun;
  readonly simulation: Simulation;
  readonly executionId: string;
  /** The pipeline as it was launched: planned if it came from a template, with nothing evaluated. */
  readonly pipeline: Values;
  /** The stage under test, in the run of one stage. */
  readonly stageId: string | undefined;
  readonly wiring: Wiring;
  /** Goes on in a new container. Plugins that were given by path are loaded anew, with the modules they import. */
  rewire(): Promise<void>;
  /** A copy of the run as it is now, without its controls. */
  snapshot(): Run;
}

/** What the commands add to a run. */
export interface RunHooks extends Observers {
  /** From `gatherConfig`. The run's own `config` wins over all but the flags. */
  readonly configSources?: readonly ConfigSource[];
  /** Where the run's own `config` was written. */
  readonly configOrigin?: Omit<ConfigSource, 'values'>;
  /** Wraps the mocks and the network. It sees every request of every client, unmasked, within its call. */
  readonly wrapHttp?: (send: HttpTransport, session: () => Session) => HttpTransport;
  /** Wraps only the requests that really leave. */
  readonly wrapNetwork?: (send: HttpTransport) => HttpTransport;
  /** Is asked after the stubs, with their answer as `found`. */
  readonly resolveStage?: EngineOptions['resolveStage'];
  readonly maxCalls?: number;
  /** Gives the run other ids and idempotency keys than its seed would. */
  readonly idSeed?: string;
  readonly beforeDelivery?: (delivery: Delivery, session: Session) => unknown;
  readonly afterDelivery?: (delivery: Delivery, session: Session) => unknown;
}
