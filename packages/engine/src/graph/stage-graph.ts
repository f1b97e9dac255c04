import { type Execution, type ExecutionStatus, isHalt, type StageExecution } from '@org/core';

const NONE: readonly StageExecution[] = [];

/** Whether the stages downstream may start. */
export function letsPass(status: ExecutionStatus): boolean {
  return status === 'SUCCEEDED' || status === 'FAILED_CONTINUE' || status === 'SKIPPED';
}

/** Orca's store sorts by refId as text, so "10" comes before "2". Expressions and inheritance see that order. */
export function byRefId(a: StageExecution, b: StageExecution): number {
  return a.refId < b.refId ? -1 : Number(a.refId > b.refId);
}

function insertSorted(stages: StageExecution[], stage: StageExecution): void {
  let low = 0;
  let high = stages.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (byRefId(stages[middle] as StageExecution, stage) <= 0) low = middle + 1;
    else high = middle;
  }
  stages.splice(low, 0, stage);
}

type Groups = Map<string, StageExecution[]>;

/** An index of an execution's stages, so that no message has to scan them. Call `refresh` after each change. */
export class StageGraph {
  readonly #ids = new Map<string, StageExecution>();
  readonly #refIds: Groups = new Map();
  readonly #names: Groups = new Map();
  readonly #dependents: Groups = new Map();
  readonly #children: Groups = new Map();
  readonly #statuses = new Map<StageExecution, ExecutionStatus>();
  readonly #topLevelCounts = new Map<ExecutionStatus, number>();
  /** For each stage that waits, how many of its requisites are known to let it pass. */
  readonly #passed = new Map<StageExecution, number>();
  #blocked: Set<StageExecution> | undefined;

  constructor(readonly execution: Execution) {
    for (const stage of execution.stages) this.#index(stage);
  }

  byId(id: string | undefined): StageExecution | undefined {
    return id === undefined ? undefined : this.#ids.get(id);
  }

  byRefId(refId: string): StageExecution | undefined {
    return this.#refIds.get(refId)?.[0];
  }

  byName(name: string): StageExecution | undefined {
    return this.#names.get(name)?.[0];
  }

  parent(stage: StageExecution): StageExecution | undefined {
    return this.byId(stage.parentStageId);
  }

  topLevel(stage: StageExecution): StageExecution {
    const parent = this.parent(stage);
    return parent ? this.topLevel(parent) : stage;
  }

  children(stage: StageExecution, owner?: StageExecution['syntheticStageOwner']): readonly StageExecution[] {
    const children = this.#children.get(stage.id) ?? NONE;
    return owner ? children.filter((child) => child.syntheticStageOwner === owner) : children;
  }

  descendants(stage: StageExecution): StageExecution[] {
    return this.children(stage).flatMap((child) => [child, ...this.descendants(child)]);
  }

  upstream(stage: StageExecution): StageExecution[] {
    return [...new Set(stage.requisiteStageRefIds)].sort().flatMap((refId) => this.#refIds.get(refId) ?? NONE);
  }

  downstream(stage: StageExecution): readonly StageExecution[] {
    return this.#dependents.get(stage.refId) ?? NONE;
  }

  /** How many stages that are not synthetic have this status. */
  count(status: ExecutionStatus): number {
    return this.#topLevelCounts.get(status) ?? 0;
  }

  /** Whether all that the stage requires has ended well enough. A join goes on from where it last looked. */
  isReady(stage: StageExecution): boolean {
    const refIds = stage.requisiteStageRefIds;
    for (let index = this.#passed.get(stage) ?? 0; index < refIds.length; index++) {
      if ((this.#refIds.get(refIds[index] as string) ?? NONE).every((each) => letsPass(each.status))) continue;
      this.#passed.set(stage, index);
      return false;
    }
    return true;
  }

  /** Whether a stage upstream has halted, with only stages that never started in between. */
  isBlocked(stage: StageExecution): boolean {
    if (this.#blocked === undefined) {
      this.#blocked = new Set();
      for (const each of this.execution.stages) if (isHalt(each.status)) this.#blockBelow(each);
    }
    return this.#blocked.has(stage);
  }

  refresh(stage: StageExecution): void {
    const before = this.#statuses.get(stage);
    if (before === stage.status) return;
    this.#statuses.set(stage, stage.status);
    if (before) this.#tally(stage, before, -1);
    this.#tally(stage, stage.status, 1);
    if (before && letsPass(before)) this.#passed.clear();
    if (before && (isHalt(before) || stage.status === 'NOT_STARTED')) this.#blocked = undefined;
    if (isHalt(stage.status)) this.#blockBelow(stage);
  }

  add(stage: StageExecution): void {
    insertSorted(this.execution.stages, stage);
    this.#index(stage);
  }

  /** Only synthetic stages are ever removed. */
  remove(stage: StageExecution): void {
    this.execution.stages.splice(this.execution.stages.indexOf(stage), 1);
    this.#ids.delete(stage.id);
    this.#statuses.delete(stage);
    for (const [groups, key] of this.#groupsOf(stage)) {
      const others = (groups.get(key) ?? NONE).filter((each) => each !== stage);
      groups.set(key, others);
    }
  }

  #groupsOf(stage: StageExecution): [Groups, string][] {
    const places: [Groups, string][] = [
      [this.#refIds, stage.refId],
      [this.#names, stage.name],
    ];
    if (stage.parentStageId !== undefined) places.push([this.#children, stage.parentStageId]);
    for (const refId of new Set(stage.requisiteStageRefIds)) places.push([this.#dependents, refId]);
    return places;
  }

  #index(stage: StageExecution): void {
    this.#ids.set(stage.id, stage);
    for (const [groups, key] of this.#groupsOf(stage)) {
      const group = groups.get(key);
      if (group) insertSorted(group, stage);
      else groups.set(key, [stage]);
    }
    this.refresh(stage);
  }

  #tally(stage: StageExecution, status: ExecutionStatus, step: number): void {
    if (stage.parentStageId === undefined) this.#topLevelCounts.set(status, this.count(status) + step);
  }

  #blockBelow(halted: StageExecution): void {
    const blocked = this.#blocked;
    if (blocked === undefined) return;
    const sources = [halted];
    for (const source of sources) {
      for (const stage of this.downstream(source)) {
        if (blocked.has(stage)) continue;
        blocked.add(stage);
        if (stage.status === 'NOT_STARTED') sources.push(stage);
      }
    }
  }
}
