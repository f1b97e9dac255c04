import type { Execution, Stage, StageExecution, StageView, Values } from '@org/core';
import type { Engine } from '../engine-types.ts';
import type { WarningKind } from '../events/events.ts';

/** The outcome of evaluating the expressions in a value. What failed stays as text in `result`. */
export interface Evaluated<Value> {
  result: Value;
  failures: readonly { level: 'ERROR' | 'INFO'; source: string; message: string }[];
}

/** What Orca's own stages can reach and a plugin's cannot. Nothing here is a copy, and numbers keep their boxes. */
export interface Internals {
  /** The stage as stored. Do not change it. */
  readonly stage: Readonly<StageExecution>;
  readonly execution: Readonly<Execution>;
  /** The stage's context, evaluated as for this call. */
  readonly context: Readonly<Values>;
  /** Starts, reads and cancels child executions. */
  readonly engine: Engine;
  /** Orca's `context.get`: the context's own value, or else that of the nearest ancestor with such an output. */
  read(key: string): unknown;
  /** Evaluates the expressions in a value as this stage sees them. `path` places it in the context, for events. */
  evaluate<Value>(
    value: Value,
    options?: { variables?: Values; path?: (string | number)[] },
  ): Promise<Evaluated<Value>>;
  warn(kind: WarningKind, message: string, path?: (string | number)[]): void;
}

/**
 * One of Orca's own stages, or a stub for one. Its results may hold number boxes, and lose their null entries as in
 * Orca's store. A task's result may also set `scheduledTime`, a hook's result may change `outputs`, and a task may
 * name its `implementingClass`.
 */
export interface BuiltInStage extends Stage {
  readonly builtIn: true;
  /** Marks the stage as stubbed in its `stageStarted` event. */
  readonly stubbed?: boolean;
  /** Under `v4`, replaces each pass over the context. The failures of `evaluate` make up the context's summary. */
  evaluateContext?(internals: Internals): Promise<Values>;
}

export const INTERNALS = Symbol.for('@org/engine.internals');

/** The internals behind the `call` or `view` that a built-in stage was given. */
export function internalsOf(view: StageView<unknown, unknown>): Internals {
  return (view as unknown as { [INTERNALS]: Internals })[INTERNALS];
}

export function isBuiltIn(stage: Stage): stage is BuiltInStage {
  return (stage as Partial<BuiltInStage>).builtIn === true;
}
