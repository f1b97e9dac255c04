import { inGraphOrder, requisitesOf } from '../basics.ts';
import { spend } from '../diagnostics/limits.ts';
import { mapOf } from '../values/maps.ts';
import { equals } from '../values/object-methods.ts';
import type { Value, ValueMap } from '../values/value.ts';
import { mapAt, mapsAt } from './loose-json.ts';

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

export function allDownstreamOf(stage: ValueMap, execution: ValueMap): ValueMap[] {
  const found = new Set([stage]);
  for (const each of found) for (const next of downstreamOf(each, execution)) found.add(next);
  return [...found].slice(1);
}

/** `execution.context`: the outputs of all stages, upstream first. A later value wins, but two lists are joined. */
export function mergedOutputs(execution: ValueMap): ValueMap {
  const merged = new Map<string, Value>();
  for (const stage of inGraphOrder(stagesOf(execution))) {
    for (const [key, value] of Object.entries(mapAt(stage, 'outputs'))) {
      const before = merged.get(key);
      merged.set(key, Array.isArray(before) && Array.isArray(value) ? distinct([...before, ...value]) : value);
    }
  }
  return mapOf(merged);
}

function distinct(items: Value[]): Value[] {
  return items.filter((item, index) => items.findIndex((other) => equals(item, other)) === index);
}
