import { Fault, fault, limitFault, unsupported } from '../diagnostics/fault.ts';
import { ELEMENT_COST, LIMITS, spend } from '../diagnostics/limits.ts';
import type { Node } from '../syntax/nodes.ts';
import { type AnyMap, JavaMap } from '../values/containers.ts';
import { clearMap, keysOf, setKey } from '../values/maps.ts';
import type { Value, ValueMap } from '../values/value.ts';
import type { Root } from './root.ts';
import type { Scope } from './scope.ts';

/** A compiled node. `active` is what a bare name or `#this` refers to. */
export type Evaluator = (active: Value, run: Run) => Value;

export type Compile = (node: Node) => Evaluator;

/** The latest key that a map did not have, which is most often why a value is null. */
export interface Miss {
  readonly node: Node;
  readonly map: AnyMap;
  readonly key: Value;
}

/** What the outside world has returned so far, so that a template can be evaluated again after a wait. */
export type Journal = ({ value: unknown } | { error: unknown })[];

/** Thrown to leave an evaluation that has to wait. */
export class Pause {
  constructor(readonly settled: Promise<unknown>) {}
}

/** The state of one evaluation of one template. */
export class Run {
  /** What a method's arguments are read from: the root, or the element inside a selection or projection. */
  element: Value;
  readonly root: Root;
  /** What `#name = …` has set. Each assignment makes a new map, so the one passed in never changes. */
  variables: ReadonlyMap<string, Value> | undefined = undefined;
  miss: Miss | undefined = undefined;
  /** Lists and maps of constants, which Spring makes unmodifiable. */
  constants: Set<Value> | undefined = undefined;
  /** How to put back each list and map that the expression changed. */
  changes: Map<object, () => void> | undefined = undefined;
  /** Reads, calls, operators and elements so far in this `${…}`, as Spring counts them. */
  operations = 0;
  private effects = 0;
  private requests = 0;

  constructor(
    readonly scope: Scope,
    private readonly journal?: Journal,
  ) {
    this.element = this.root = scope.root;
  }

  /** Only a loop can do more operations than an expression has characters, so only loops check. */
  checkOperations(): void {
    if (this.operations <= LIMITS.operations) return;
    const message = `Spring allows an expression ${LIMITS.operations} operations`;
    throw fault('EL1085E', message, 'Go through fewer elements, or split the work among several expressions.');
  }

  setVariable(name: string, value: Value): void {
    spend(ELEMENT_COST * (this.variables?.size ?? 0));
    this.variables = new Map(this.variables).set(name, value);
  }

  get timeZone(): string {
    return this.scope.options.timeZone ?? 'UTC';
  }

  now(): number {
    const { now = Date.now } = this.scope.options;
    return Math.floor(this.effect('The clock', now) as number);
  }

  random(): number {
    const { random = Math.random } = this.scope.options;
    return this.effect('The source of randomness', random) as number;
  }

  /** An effect that may go over the network. */
  request(what: string, action: () => unknown): unknown {
    if (++this.requests > LIMITS.requests) throw limitFault(`A template may make ${LIMITS.requests} requests at most`);
    return this.effect(what, action);
  }

  /** Calls the outside world: once, however often the template is evaluated again. */
  effect(what: string, action: () => unknown): unknown {
    const { journal } = this;
    const outcome = journal?.[this.effects++] ?? this.attempt(what, action);
    if ('value' in outcome) return outcome.value;
    const { error } = outcome;
    if (error instanceof Fault) throw error;
    throw fault('SpelHelperFunctionException', error instanceof Error ? error.message : String(error));
  }

  private attempt(what: string, action: () => unknown): Journal[number] {
    const { journal } = this;
    let outcome: Journal[number];
    try {
      outcome = { value: action() };
    } catch (error) {
      outcome = { error };
    }
    if (!('value' in outcome) || !isThenable(outcome.value)) {
      journal?.push(outcome);
      return outcome;
    }
    const settled = Promise.resolve(outcome.value).then(
      (value) => journal?.push({ value }),
      (error: unknown) => journal?.push({ error }),
    );
    if (journal) throw new Pause(settled);
    throw new Fault('unsupported', undefined, `${what} returned a promise`, 'Use evaluateAsync or transformAsync.');
  }

  /** Call before changing a list or map. The caller's data is put back when the template is done. */
  willChange(container: Value[] | ValueMap): void {
    if (this.constants?.has(container) || Object.isFrozen(container)) {
      throw fault('UnsupportedOperationException', 'This list or map cannot be changed');
    }
    this.changes ??= new Map();
    if (!this.changes.has(container)) this.changes.set(container, restorer(container));
  }

  undoChanges(): void {
    this.changes?.forEach((restore) => restore());
  }
}

function restorer(container: Value[] | ValueMap): () => void {
  if (Array.isArray(container)) {
    const items = container.slice();
    return () => replaceItems(container, items);
  }
  const entries = keysOf(container).map((key) => [key, container[key] as Value] as const);
  return () => {
    clearMap(container);
    for (const [key, value] of entries) setKey(container, key, value);
  };
}

export function replaceItems(list: Value[], items: readonly Value[]): void {
  list.length = 0;
  for (const item of items) list.push(item);
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** The plain map behind a map, made ready for a change. */
export function writableMap(map: AnyMap, run: Run): ValueMap {
  const plain = map instanceof JavaMap ? map.writable : map;
  if (!plain) throw unsupported('changing a map whose keys are not all text');
  run.willChange(plain);
  return plain;
}

export function putEntry(map: AnyMap, key: Value, value: Value, run: Run): void {
  if (typeof key !== 'string') throw unsupported('adding a key that is not text to a map');
  setKey(writableMap(map, run), key, value);
}
