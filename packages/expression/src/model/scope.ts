import { quote } from '../diagnostics/fault.ts';
import { didYouMean } from '../diagnostics/near-names.ts';
import { isMap, type ValueMap } from '../values/value.ts';
import { mapsAt } from './loose-json.ts';
import { Root } from './root.ts';

/** A function that a plugin adds. It sees and returns plain JSON values, and may be asynchronous. */
export interface PluginFunction {
  readonly description: string;
  /** The names of the arguments, for completion and the check of their number. */
  readonly parameters: readonly string[];
  evaluate(args: readonly unknown[], scope: { readonly execution: unknown; readonly now: number }): unknown;
}

/** Functions by namespace and name. An expression calls one as `#namespace_name(…)`. */
export type PluginFunctions = Readonly<Record<string, Readonly<Record<string, PluginFunction>>>>;

type Lookup<T> = T | undefined | Promise<T | undefined>;

/** Stubs for Spinnaker's other services. `undefined` means not found. */
export interface Lookups {
  pipelineId?(application: string, name: string): Lookup<string>;
  applicationMetadata?(application: string): Lookup<object>;
  canaryConfigId?(application: string, name: string): Lookup<string>;
}

/** Replaces the searches through `execution.stages`, for a caller that keeps indexes. */
export interface ExecutionIndex {
  /** The first stage whose id or name this is. */
  stage?(idOrName: string): object | undefined;
  stageByRefId?(refId: string): object | undefined;
  /** The nearest stage, from this one up through its ancestors, whose outputs hold the key. */
  inherited?(key: string, stage: object | undefined): object | undefined;
}

/** What expressions can see, and their only doors to the outside. */
export interface ScopeOptions {
  /** An execution as Orca's JSON. Read it with `parseJson`, so that `2.0` stays a double. */
  readonly execution?: unknown;
  /** The current stage, or its name, id or refId. Without one, expressions see the whole execution, as in Gate. */
  readonly stage?: string | object | null;
  /** The root names, in place of the stage's context. */
  readonly context?: object;
  /** Further root names, which win over the context. */
  readonly variables?: object;
  /** Makes a missing `.key` an error instead of null, as Orca does when it launches a pipeline. */
  readonly strictKeys?: boolean;
  readonly index?: ExecutionIndex;
  /** Milliseconds since 1970. `Date.now` by default. */
  readonly now?: () => number;
  /** A number from 0 up to 1. `Math.random` by default. */
  readonly random?: () => number;
  /** The JVM's time zone, by IANA name. UTC by default. */
  readonly timeZone?: string;
  /** What `#currentUser()` returns. By default, inside a stage, the user of the execution. */
  readonly user?: string;
  /** `false` makes `#currentStage()` fail, as it does in a stage's condition. */
  readonly currentStage?: boolean;
  /** Returns the body at a URL, or throws. Without it, the URL helpers fail. */
  readonly fetch?: (url: string) => string | Promise<string>;
  readonly lookups?: Lookups;
  readonly functions?: PluginFunctions;
}

/** What expressions are evaluated against. Make one with `createScope`: its members are not for callers. */
export interface Scope {
  readonly options: ScopeOptions;
  readonly root: Root;
  readonly strictKeys: boolean;
  readonly execution: ValueMap | undefined;
}

/** The execution or the stage given to `createScope` is not one. */
export class ScopeError extends Error {
  override readonly name = 'ScopeError';
}

/**
 * Makes a scope. Nothing is copied and nothing is changed: make a new one after the execution has changed.
 * @throws {ScopeError} when the execution is not a map, or has no such stage
 * @example createScope({ execution: parseJson(text), stage: 'Notify' })
 */
export function createScope(options: ScopeOptions = {}): Scope {
  if (options.execution != null && !isMap(options.execution)) {
    throw new ScopeError('The execution must be one JSON object, as Gate returns it.');
  }
  const execution = (options.execution ?? undefined) as ValueMap | undefined;
  const stage = typeof options.stage === 'string' ? findStage(execution, options.stage) : options.stage;
  const root = new Root(options, (stage ?? undefined) as ValueMap | undefined, execution);
  return { options, root, strictKeys: options.strictKeys === true, execution };
}

function findStage(execution: ValueMap | undefined, wanted: string): ValueMap {
  const stages = mapsAt(execution, 'stages');
  const found =
    stages.find(({ name, id }) => name === wanted || id === wanted) ??
    stages.find(({ refId }) => String(refId) === wanted);
  if (found) return found;
  throw new ScopeError(`The execution has no stage ${quote(wanted)}. ${stageHint(wanted, stages)}`);
}

/** The stage that was most likely meant, or else those there are. */
export function stageHint(wanted: string, stages: readonly ValueMap[]): string {
  const names = [...new Set(stages.map(({ name }) => String(name)))];
  if (names.length === 0) return 'It has none.';
  const listed = names.slice(0, 12).map(quote).join(', ');
  return didYouMean(wanted, names) ?? `It has ${listed}${names.length > 12 ? ', …' : '.'}`;
}
