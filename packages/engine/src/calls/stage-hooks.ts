import type { StageExecution } from '@org/core';
import type { Turn } from '../turns/turn.ts';
import { checkChanges } from './answers.ts';
import { type CallSite, stageSite } from './call-site.ts';
import { type Changes, combine } from './changes.ts';
import { invoke, type Outcome } from './invoke.ts';

/** A stage of an unknown type has failed over that already, and has no hooks. */
export function siteIfKnown(turn: Turn, stage: StageExecution): CallSite | undefined {
  try {
    return stageSite(turn, stage);
  } catch {
    return undefined;
  }
}

/** Calls one of the stage's own hooks, if it has it. */
export async function callStageHook(
  turn: Turn,
  stage: StageExecution,
  hook: 'cancel' | 'prepareForRestart',
): Promise<Outcome<Changes> | undefined> {
  const site = siteIfKnown(turn, stage);
  if (site?.definition[hook] === undefined) return undefined;
  const outcome = await invoke(site, hook, (call) => site.definition[hook]?.(call), checkChanges);
  if (outcome.kind !== 'answered' || site.changes === undefined) return outcome;
  return { kind: 'answered', answer: combine(site.changes, outcome.answer) };
}
