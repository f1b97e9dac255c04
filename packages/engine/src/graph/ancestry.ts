import type { StageExecution } from '@org/core';
import { getKey } from '@org/expression';
import type { ExecutionRecord } from '../ports/store.ts';
import type { StageGraph } from './stage-graph.ts';

/** Stands among the output keys for a stage's `authenticatedUser`, which is inherited in the same way. */
export const USER = Symbol('user');

type Trait = string | typeof USER;

/** One step of Orca's walk up from a stage: the ancestors it looks at, and those whose own ancestors follow. */
function stepUp(graph: StageGraph, stage: StageExecution): { near: StageExecution[]; onward: StageExecution[] } {
  if (stage.requisiteStageRefIds.length > 0) {
    const upstream = graph.upstream(stage);
    return { near: [...upstream, ...upstream.flatMap((each) => graph.children(each))], onward: upstream };
  }
  const parent = graph.parent(stage);
  if (parent === undefined) return { near: [], onward: [] };
  const before = stage.syntheticStageOwner === 'STAGE_AFTER' ? graph.children(parent, 'STAGE_BEFORE') : [];
  return { near: [...before, parent], onward: [parent] };
}

/** Works out what a stage inherits. It remembers its searches, so that a long chain is not walked again by each link. */
export class Ancestry {
  /** Only traits that some stage has are here. `null` is the memory of a search that found nothing. */
  readonly #searches = new Map<Trait, Map<StageExecution, StageExecution | null> | undefined>();

  constructor(
    private readonly graph: StageGraph,
    private readonly record: ExecutionRecord,
  ) {
    for (const stage of record.execution.stages) {
      this.changed(Object.keys(stage.outputs));
      if (this.#has(stage, USER)) this.changed([USER]);
    }
  }

  /** Records that some stage gained or lost these traits. */
  changed(traits: Iterable<Trait>): void {
    for (const trait of traits) this.#searches.set(trait, undefined);
  }

  /** The stage itself, or else the nearest ancestor, that has the trait. */
  owner(stage: StageExecution, trait: Trait): StageExecution | undefined {
    if (!this.#searches.has(trait)) return undefined;
    return this.#has(stage, trait) ? stage : this.#search(stage, trait);
  }

  /** The stage and each of its ancestors that has this output, nearest first. Unlike `ancestorsOf`, it reads no other stage. */
  owners(stage: StageExecution, key: string): StageExecution[] {
    if (!this.#searches.has(key)) return [];
    const listed = new Set([stage]);
    const visited = new Set<StageExecution>();
    const stack = [stage];
    for (let current = stack.pop(); current; current = stack.pop()) {
      if (visited.has(current)) continue;
      visited.add(current);
      const { near, onward } = stepUp(this.graph, current);
      for (const each of near) listed.add(each);
      for (const each of onward.reverse()) stack.push(each);
    }
    return [...listed].filter((each) => this.#has(each, key));
  }

  /** Orca's store drops a null output, so it hides nothing. */
  #has(stage: StageExecution, trait: Trait): boolean {
    return (trait === USER ? getKey(this.record.progress, stage.id)?.user : getKey(stage.outputs, trait)) != null;
  }

  /** Depth first, with a stack of its own, since a chain may be longer than the call stack is deep. */
  #search(start: StageExecution, trait: Trait): StageExecution | undefined {
    const known = this.#searches.get(trait) ?? new Map<StageExecution, StageExecution | null>();
    this.#searches.set(trait, known);
    const path: { stage: StageExecution; onward: StageExecution[] }[] = [];
    let found: StageExecution | undefined;
    let next: StageExecution | undefined = start;
    while (next && !found) {
      if (known.has(next)) {
        found = known.get(next) ?? undefined;
      } else {
        const { near, onward } = stepUp(this.graph, next);
        known.set(next, null);
        path.push({ stage: next, onward: onward.reverse() });
        found = near.find((each) => this.#has(each, trait));
      }
      while (!found && path.at(-1)?.onward.length === 0) path.pop();
      next = path.at(-1)?.onward.pop();
    }
    if (found) for (const { stage } of path) known.set(stage, found);
    return found;
  }
}
