import type { Execution, Stage, StageCall, StageView, Values } from '@org/core';
import type { WarningKind } from './events.ts';

/** What came of evaluating the expressions in a value. */
export interface Evaluated<Value> {
  readonly result: Value;
  /** Orca's `expressionEvaluationSummary` of the failures, if there were any. */
  readonly summary?: Values;
}

/** Evaluates a value's expressions in the stage's scope. `variables` are further root names. */
export type Evaluate = (value: Values, variables?: Values) => Promise<Evaluated<Values>>;

/** What the engine lends to built-in stages alone, because Orca's own reach past the public contract. */
export interface EngineAccess {
  /** The stage's evaluated context with its number boxes, so that `2.0` stays `2.0`. It must not be changed. */
  readonly context: Values;
  /** The stored execution, with its number boxes. It must not be changed. */
  readonly execution: Execution;
  readonly evaluate: Evaluate;
  /** The values that the outputs of the stage's ancestors hold under a key, nearest first. */
  inherited(key: string): unknown[];
  warn(kind: WarningKind, message: string, path?: (string | number)[]): void;
  /** Explains a surprise or an assumption. Unlike a warning, it does not fail a strict run. */
  note(message: string): void;
  setScheduledTime(time: number): void;
  clearOutputs(): void;
  /** Launches a pipeline on this engine, and returns the id of its execution. */
  startChild(pipeline: Values, trigger: Values): Promise<string>;
  findExecution(id: string): Promise<Execution | undefined>;
  cancelExecution(id: string, user: string): Promise<void>;
}

/** The engine's access, which every view and call of a {@link BuiltinStage} carries as `engine`. */
export function engineOf(view: StageView): EngineAccess {
  return (view as StageView & { readonly engine: EngineAccess }).engine;
}

/** A stage with the hooks that only Orca's own stages have. What its tasks and hooks return may hold number boxes. */
export interface BuiltinStage extends Stage {
  readonly builtin: true;
  /** Marks the stage, in its `stageStarted` event, as one whose real work is not done. Read once it has been planned. */
  readonly stubbed?: boolean;
  /** Under v4, evaluates the context in the engine's place. The engine gathers the failures of every `evaluate`. */
  evaluateContext?(context: Values, evaluate: Evaluate): Promise<Values>;
  /** Keys to merge into the context, unevaluated, just before `tasks` is asked. */
  prepareContext?(call: StageCall): Values;
  /** Whether the stage's outputs are emptied where Orca plans its `after` stages. Its own tasks still see them. */
  dropsOutputs?(view: StageView): boolean;
  /** Runs where Orca plans the `onFailure` stages. */
  whenFailed?(call: StageCall): Promise<void>;
}
