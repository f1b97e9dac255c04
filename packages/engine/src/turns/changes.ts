import type { StageExecution, TaskChanges, Values } from '@org/core';
import { keysOf, mergeMaps } from '@org/expression';
import type { Turn } from './turn.ts';

/** What a call asks to be stored, once it has been checked. */
export interface Changes extends TaskChanges {
  scheduledTime?: number;
}

function hasKeys(values: Values | undefined): values is Values {
  return values !== undefined && Object.keys(values).length > 0;
}

export function isEmpty({ context, outputs, scheduledTime }: Changes): boolean {
  return !hasKeys(context) && !hasKeys(outputs) && scheduledTime === undefined;
}

export function combine(first: Changes, second: Changes): Changes {
  const context = mergeMaps(first.context, second.context);
  const outputs = mergeMaps(first.outputs, second.outputs);
  return { ...first, ...second, context, outputs, message: second.message ?? first.message };
}

/** A new map, so that events and calls in flight can hold on to the old one. `undefined` removes a key. */
export function merged(values: Values, changes: Values): Values {
  const result = mergeMaps(values, changes);
  for (const key of keysOf(changes)) if (changes[key] === undefined) Reflect.deleteProperty(result, key);
  return result;
}

export function mergeContext(turn: Turn, stage: StageExecution, changes: Values): void {
  stage.context = merged(stage.context, changes);
  turn.save(stage);
}

export function applyChanges(turn: Turn, stage: StageExecution, { context, outputs, scheduledTime }: Changes): void {
  if (hasKeys(context)) mergeContext(turn, stage, context);
  if (hasKeys(outputs)) {
    stage.outputs = merged(stage.outputs, outputs);
    // Orca drops this output, which every stage downstream would inherit as its own timeout.
    if ('stageTimeoutMs' in stage.outputs) delete stage.outputs.stageTimeoutMs;
    turn.ancestry.changed(Object.keys(outputs));
    turn.save(stage);
  }
  if (scheduledTime !== undefined) {
    stage.scheduledTime = scheduledTime;
    turn.save(stage);
  }
}
