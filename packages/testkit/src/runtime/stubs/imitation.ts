import type { BuiltinStage } from '@org/engine';
import type { StageCall, SyntheticStage, TaskChanges, Values } from '@org/stage-kit';

/** A stubbed stage that has succeeded. */
export interface Finished {
  readonly call: StageCall;
  /** The stage's evaluated context, with its stub's over it. */
  readonly context: Values;
  /** Counts from 0 within a run, for each name, as versions and build numbers do. */
  next(name: string): number;
  note(sentence: string): void;
}

/** How a stub resembles one type of cloud stage. */
export interface Imitation extends Pick<BuiltinStage, 'evaluateContext'> {
  /** The stages that Orca adds before it, which later expressions may name. */
  parts?(context: Values): SyntheticStage[];
  /** What Orca would have stored. */
  leave?(finished: Finished): TaskChanges | Promise<TaskChanges>;
}

/** For what Orca stores in both places. */
export function inContextAndOutputs(values: Values): TaskChanges {
  return { context: values, outputs: values };
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}
