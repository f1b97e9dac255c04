import { quote } from '../diagnostics/fault.ts';
import { didYouMean } from '../diagnostics/near-names.ts';
import { isMap, type ValueMap } from '../values/value.ts';
import { mapsAt } from './loose-json.ts';
import { Root } from './root.ts';
import type { ScopeOptions } from './scope-options.ts';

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
