import type { StageExecution } from '@org/core';
import { formatPath } from '@org/core/runtime';
import { compileCached, getKey, stringifyJson } from '@org/expression';
import { warn } from '../events/warnings.ts';
import type { Turn } from '../turns/turn.ts';
import { scopeOf } from './environment.ts';

/** Tells of what `v3` evaluated at launch, and warns where waiting for the stage would have given something else. */
export function warnOfFixedValues(turn: Turn, stage: StageExecution): void {
  const { fixedAtLaunch } = turn.progressOf(stage);
  if (fixedAtLaunch === undefined) return;
  turn.track(stage, { fixedAtLaunch: undefined });
  const cameLater = (name: string): boolean =>
    name === 'execution' || getKey(stage.context, name) !== undefined || turn.ancestry.owner(stage, name) !== undefined;

  for (const { source, result, names, ...place } of fixedAtLaunch) {
    const path = [...place.path];
    const told = { stageId: stage.id, stage: stage.name, path, source, value: result };
    turn.runtime.emit(turn.execution.id, { type: 'expression', ...told, atLaunch: true });
    if (!names.some(cameLater)) continue;
    const later = compileCached(source).evaluate(scopeOf(turn, stage, { withoutEffects: true }));
    const [then, now] = [stringifyJson(result), stringifyJson(later.result)];
    if (later.failures.length > 0 || then === now) continue;
    const message = `${formatPath(path)} was fixed at launch as ${then}, but ${source} is ${now} by now.`;
    warn(turn, stage, 'fixed-at-launch', `${message} Set the pipeline's "spelEvaluator" to "v4".`, path);
  }
}
