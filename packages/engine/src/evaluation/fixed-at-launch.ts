import type { StageExecution } from '@org/core';
import { formatPath } from '@org/core/runtime';
import { compileCached, stringifyJson } from '@org/expression';
import { warn } from '../events/warnings.ts';
import type { Turn } from '../turns/turn.ts';
import { scopeOf } from './environment.ts';

/** Tells of what `v3` evaluated at launch, and warns where waiting for the stage would have given something else. */
export function warnOfFixedValues(turn: Turn, stage: StageExecution): void {
  const { fixedAtLaunch } = turn.progressOf(stage);
  if (fixedAtLaunch === undefined) return;
  turn.track(stage, { fixedAtLaunch: undefined });

  for (const { source, result, ...place } of fixedAtLaunch) {
    const path = [...place.path];
    const told = { stageId: stage.id, stage: stage.name, path, source, value: result };
    turn.runtime.emit(turn.execution.id, { type: 'expression', ...told, atLaunch: true });
    // What reads the time or tosses a coin differs at any second look, whatever the version.
    let isFleeting = false;
    const onEffect = (): void => void (isFleeting = true);
    const later = compileCached(source).evaluate(
      scopeOf(turn, stage, { authenticated: true, withoutEffects: true, onEffect }),
    );
    const [then, now] = [stringifyJson(result), stringifyJson(later.result)];
    if (isFleeting || later.failures.length > 0 || then === now) continue;
    const message = `${formatPath(path)} was fixed at launch as ${then}, but ${source} is ${now} by now.`;
    warn(turn, stage, 'fixed-at-launch', `${message} Set the pipeline's "spelEvaluator" to "v4".`, path);
  }
}
