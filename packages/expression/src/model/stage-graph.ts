import { spend } from '../diagnostics/limits.ts';
import { mapOf } from '../values/maps.ts';
import { equals } from '../values/object-methods.ts';
import type { Value, ValueMap } from '../values/value.ts';
import { listAt, mapAt, mapsAt } from './loose-json.ts';

export function stagesOf(execution: ValueMap): ValueMap[] {
  const stages = mapsAt(execution, 'stages');
  spend(stages.length);
  return stages;
}

export function parentOf(stage: ValueMap, execution: ValueMap): ValueMap | undefined {
  return stage.parentStageId == null ? undefined : stagesOf(execution).find(({ id }) => id === stage.parentStageId);
}

export function childrenOf(stage: ValueMap, execution: ValueMap): ValueMap[] {
  return stagesOf(execution).filter(({ parentStageId }) => parentStageId != null && parentStageId === stage.id);
}

export function downstreamOf(stage: ValueMap, execution: ValueMap): ValueMap[] {
  return stagesOf(execution).filter((other) => requisitesOf(other).includes(String(stage.refId)));
}

/** The stage and those whose outputs it inherits, in the order in which Orca searches them. */
export function ancestorsOf(stage: ValueMap, execution: ValueMap, onlyParents = false): ValueMap[] {
  const stages = stagesOf(execution);
  const positions = new Map(stages.map((each, position) => [String(each.refId), position]));
  const synthetic = stages.filter(({ parentStageId }) => parentStageId != null);
  const found = new Set([stage]);
  const visited = new Set<ValueMap>();
  const pending = [stage];
  for (let next = pending.pop(); next; next = pending.pop()) {
    if (visited.has(next)) continue;
    visited.add(next);
    const { parentStageId, syntheticStageOwner } = next;
    const requisites = onlyParents ? [] : requisitesOf(next).map((refId) => positions.get(refId) ?? -1);
    let upstream = requisites
      .sort((a, b) => a - b)
      .map((position) => stages[position])
      .filter((each) => each !== undefined);
    let level = [...upstream, ...synthetic.filter((each) => upstream.some(({ id }) => id === each.parentStageId))];
    if (requisites.length === 0 && parentStageId != null) {
      const siblings = syntheticStageOwner === 'STAGE_AFTER' ? synthetic : [];
      const before = siblings.filter(
        (it) => it.parentStageId === parentStageId && it.syntheticStageOwner === 'STAGE_BEFORE',
      );
      upstream = stages.filter(({ id }) => id === parentStageId);
      level = [...before, ...upstream];
    }
    for (const ancestor of level) found.add(ancestor);
    pending.push(...upstream.reverse());
  }
  return [...found];
}

export function allDownstreamOf(stage: ValueMap, execution: ValueMap): ValueMap[] {
  const found = new Set([stage]);
  for (const each of found) for (const next of downstreamOf(each, execution)) found.add(next);
  return [...found].slice(1);
}

/** `execution.context`: the outputs of all stages, upstream first. A later value wins, but two lists are joined. */
export function mergedOutputs(execution: ValueMap): ValueMap {
  const merged = new Map<string, Value>();
  for (const stage of inDependencyOrder(execution)) {
    for (const [key, value] of Object.entries(mapAt(stage, 'outputs'))) {
      const before = merged.get(key);
      merged.set(key, Array.isArray(before) && Array.isArray(value) ? distinct([...before, ...value]) : value);
    }
  }
  return mapOf(merged);
}

function inDependencyOrder(execution: ValueMap): ValueMap[] {
  let waiting = stagesOf(execution).filter(({ parentStageId }) => parentStageId == null);
  const placed = new Map<string, ValueMap>();
  for (;;) {
    spend(waiting.length);
    const ready = waiting.filter((stage) => requisitesOf(stage).every((refId) => placed.has(refId)));
    if (ready.length === 0) return [...placed.values()];
    for (const stage of ready) placed.set(String(stage.refId), stage);
    waiting = waiting.filter((stage) => !ready.includes(stage));
  }
}

function requisitesOf(stage: ValueMap): string[] {
  return listAt(stage, 'requisiteStageRefIds').map(String);
}

function distinct(items: Value[]): Value[] {
  return items.filter((item, index) => items.findIndex((other) => equals(item, other)) === index);
}
