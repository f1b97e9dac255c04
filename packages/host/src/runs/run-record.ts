import {
  builtinStages,
  createEngine,
  type Delivery,
  type Engine,
  type EngineOptions,
  type ExecutionRecord,
} from '@org/engine';
import type { Clock, Random } from '@org/stage-kit';
import { createSecrets, type HttpTransport, MASK, type Secrets, type Wiring } from '@org/stage-kit/runtime';
import { checkFormat, FORMAT_VERSION } from '../store/store.ts';

/** All the state of an active run, as it is stored. */
export interface RunRecord {
  readonly version: number;
  readonly stageType: string;
  /** The hosted stage, among the synthetic ones that it adds to its execution. */
  readonly stageId: string;
  /** The engine's record of an execution that has this one stage, and the id of Orca's. */
  state: ExecutionRecord;
  /** Set once the engine has received a cancel. */
  cancelSeen?: true;
  /** Secrets that the run has met, and that are in `state` anyway. */
  secrets?: string[];
  /** Since when no worker has had the stage or task that the run needs. */
  unservedSince?: number;
  /** Set while a call that was cut short by a crash or a handover has not been repeated. */
  interrupted?: true;
  /** Clean-ups that failed or could not run. */
  warnings?: string[];
}

function tryParse(text: string): Partial<RunRecord> | null | undefined {
  try {
    return JSON.parse(text) as Partial<RunRecord> | null;
  } catch {
    return undefined;
  }
}

/** Returns `undefined` for a damaged record, and throws for one of a later format. Format 2 only added optional fields. */
export function parseRecord(text: string | undefined, key: string): RunRecord | undefined {
  const record = tryParse(text ?? '');
  if (typeof record?.version !== 'number') return undefined;
  checkFormat(record.version, `The run "${key}"`);
  const { execution, pending, progress } = record.state ?? {};
  const isWhole = Array.isArray(execution?.stages) && pending && progress && record.stageType && record.stageId;
  return isWhole ? { ...(record as RunRecord), version: FORMAT_VERSION } : undefined;
}

/** The delivery that is due first. With none, the run has ended. */
export function nextDelivery({ state }: RunRecord): Delivery | undefined {
  return Object.values(state.pending).sort((a, b) => a.dueAt - b.dueAt || a.id - b.id)[0];
}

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
export const builtins = builtinStages({});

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
    isolated: true,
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

/**
 * The host's secrets, and those that one run meets, such as a token in a request. Were they shared, they would pile up
 * for as long as the host lives, and one pipeline's `?token=prod` would garble the outputs of all others.
 */
export interface RunSecrets extends Secrets {
  /** Those of the run's own that are in its record, and so must still be masked after a pause or a restart. */
  stored(): string[] | undefined;
}

function standsIn(text: string, secret: string): boolean {
  const alone = createSecrets();
  alone.add(secret);
  return alone.maskText(text) !== text;
}

export function secretsOfRun(record: RunRecord, ofHost: Secrets): RunSecrets {
  const secrets = ofHost.copy();
  const own = new Set<string>();

  function add(secret: string): void {
    own.add(secret);
    secrets.add(secret);
  }

  function stored(): string[] | undefined {
    const met = [...own].filter((secret) => ofHost.maskText(secret) !== MASK);
    if (met.length === 0) return undefined;
    const text = JSON.stringify(record.state);
    return met.filter((secret) => standsIn(text, secret));
  }

  for (const secret of record.secrets ?? []) add(secret);
  return { ...secrets, add, stored };
}
