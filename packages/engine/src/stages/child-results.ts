import type { Execution, StageExecution, Values } from '@org/core';
import { getKey, isMap, keysOf, setKey, stringifyJson } from '@org/expression';

/** The top-level stages, each after all that it waits for. */
function inGraphOrder({ stages }: Execution): StageExecution[] {
  const waiting = new Map<string, StageExecution[]>();
  const unmet = new Map<StageExecution, number>();
  const ordered: StageExecution[] = [];
  for (const stage of stages.filter(({ parentStageId }) => parentStageId === undefined)) {
    unmet.set(stage, stage.requisiteStageRefIds.length);
    if (stage.requisiteStageRefIds.length === 0) ordered.push(stage);
    for (const refId of stage.requisiteStageRefIds) {
      if (!waiting.get(refId)?.push(stage)) waiting.set(refId, [stage]);
    }
  }
  for (const stage of ordered) {
    for (const next of waiting.get(stage.refId) ?? []) {
      unmet.set(next, (unmet.get(next) ?? 0) - 1);
      if (unmet.get(next) === 0) ordered.push(next);
    }
  }
  return ordered;
}

/** What a child gives its parent: all its outputs, the later over the earlier, except that lists are joined. */
export function outputsOf(child: Execution): Values {
  const all: Values = {};
  for (const { outputs } of inGraphOrder(child)) {
    for (const key of keysOf(outputs)) {
      const [earlier, later] = [getKey(all, key), outputs[key]];
      const joined = Array.isArray(earlier) && Array.isArray(later) ? [...earlier, ...later] : undefined;
      setKey(all, key, joined ? [...new Map(joined.map((item) => [stringifyJson(item), item])).values()] : later);
    }
  }
  return all;
}

function errorsOf({ name, context: { exception } }: StageExecution, child: Execution): string[] {
  if (!isMap(exception) || !isMap(exception.details)) return [];
  const { errors, error } = exception.details;
  const messages: unknown[] = Array.isArray(errors) && errors.length > 0 ? errors : [error];
  return messages.map((message) => `Exception in child pipeline stage (${child.name}: ${name}): ${String(message)}`);
}

/** The `exception` that a child which did not succeed leaves in its parent's stage, and the same in one line. */
export function failureOf(child: Execution): { exception: Values; message: string } {
  const failed = child.status === 'CANCELED' ? [] : child.stages.filter(({ status }) => status === 'TERMINAL');
  const [first] = failed;
  const ending = child.status === 'CANCELED' ? 'was cancelled' : 'failed';
  const message = `The child pipeline "${child.name}" ${ending}${first ? ` at its stage "${first.name}"` : ''}.`;
  const errors = [...failed.flatMap((stage) => errorsOf(stage, child)), message];
  const stageIndex = first && child.stages.indexOf(first);
  const source = first && { executionId: child.id, stageId: first.id, stageName: first.name, stageIndex };
  return { exception: { details: { errors }, source }, message };
}
