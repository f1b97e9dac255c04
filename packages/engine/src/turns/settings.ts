import type { Authentication, ExecutionStatus, StageExecution, Values } from '@org/core';
import { getKey, NumberBox } from '@org/expression';
import { USER } from '../graph/ancestry.ts';
import type { Turn } from './turn.ts';
import { warnOfInheritance } from './warnings.ts';

/** Orca's `context.get`: a key that the context lacks comes from the nearest ancestor that has such an output. */
export function settingOf(turn: Turn, stage: StageExecution, key: string, context: Values = stage.context): unknown {
  const own = getKey(context, key);
  if (own != null) return own;
  const owner = turn.ancestry.owner(stage, key);
  if (owner === undefined) return own;
  warnOfInheritance(turn, stage, key, owner);
  return owner.outputs[key];
}

/** Orca reads a time only from a number, and ignores text in silence. */
export function millisOf(turn: Turn, stage: StageExecution, key: string): number | undefined {
  const value = settingOf(turn, stage, key);
  return typeof value === 'number' || value instanceof NumberBox ? Math.trunc(Number(value)) : undefined;
}

/** What a failure means for the stage, by its option "If stage fails". */
export function failureStatus(turn: Turn, stage: StageExecution, plain: ExecutionStatus = 'TERMINAL'): ExecutionStatus {
  if (settingOf(turn, stage, 'continuePipeline') === true) return 'FAILED_CONTINUE';
  return (settingOf(turn, stage, 'failPipeline') ?? true) === true ? plain : 'STOPPED';
}

export function isManuallySkipped(turn: Turn, stage: StageExecution): boolean {
  if (settingOf(turn, stage, 'manualSkip') === true) return true;
  const parent = turn.graph.parent(stage);
  return parent !== undefined && isManuallySkipped(turn, parent);
}

/** The user on whose behalf the stage runs. */
export function userOf(turn: Turn, stage: StageExecution): Authentication | undefined {
  const owner = turn.ancestry.owner(stage, USER);
  return owner ? turn.progressOf(owner).user : turn.execution.authentication;
}
