import type { Delivery, ExecutionRecord } from '@org/engine';
import { checkFormat } from '../backends/backend.ts';

/** All the state of an active run, as it is stored. */
export interface RunRecord {
  readonly version: number;
  readonly stageType: string;
  /** The hosted stage, among the synthetic ones that it adds to its execution. */
  readonly stageId: string;
  /** The engine's record of an execution that has this one stage, and the id of Orca's. */
  state: ExecutionRecord;
  /** Set once the engine has been told of a cancel. */
  cancelSeen?: true;
  /** Secrets that the run has met, and that stand in `state` anyway. */
  secrets?: string[];
  /** Since when no worker has known the stage's type. */
  unservedSince?: number;
}

export function parseRecord(text: string, key: string): RunRecord {
  const record = JSON.parse(text) as RunRecord;
  checkFormat(record.version, `The run "${key}"`);
  return record;
}

/** The delivery that is due first. With none, the run has ended. */
export function nextDelivery({ state }: RunRecord): Delivery | undefined {
  return Object.values(state.pending).sort((a, b) => a.dueAt - b.dueAt || a.id - b.id)[0];
}
