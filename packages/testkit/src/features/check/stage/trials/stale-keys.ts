import { isDeepStrictEqual } from 'node:util';
import { getKey } from '@org/expression';
import type { StageExecution, Values } from '@org/stage-kit';
import type { Trial } from './trial.ts';

function firstContext({ stored }: Trial, stage: StageExecution): Values {
  return stored.get(stage.id)?.[0]?.context ?? {};
}

/** The keys that calls stored and that a restarted stage still has, apart from what `prepareForRestart` set. */
export function findStaleKeys(trial: Trial, stage: StageExecution): string[] {
  const keys = new Set<string>();
  for (const { stageId, hook, end } of trial.calls) {
    for (const key of stageId === stage.id ? Object.keys(end?.context ?? {}) : []) {
      if (hook === 'prepareForRestart') keys.delete(key);
      else keys.add(key);
    }
  }
  const first = firstContext(trial, stage);
  return [...keys].filter((key) => !isDeepStrictEqual(getKey(stage.context, key), getKey(first, key)));
}

/** Puts the stale keys back as they were before the first call. */
export function forgetKeys(trial: Trial, stage: StageExecution): void {
  const isStale = ([key]: [string, unknown]): boolean => trial.staleKeys.includes(key);
  const kept = Object.entries(stage.context).filter((entry) => !isStale(entry));
  stage.context = Object.fromEntries([...kept, ...Object.entries(firstContext(trial, stage)).filter(isStale)]);
}
