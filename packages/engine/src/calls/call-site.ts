import type { Stage, StageExecution, Task, TaskExecution, Values } from '@org/core';
import type { Turn } from '../turns/turn.ts';
import type { Changes } from './changes.ts';

/** The place from which the engine calls into a stage's code. */
export interface CallSite {
  readonly turn: Turn;
  readonly stage: StageExecution;
  readonly definition: Stage;
  /** As the call should see it. */
  context: Values;
  readonly task?: Task;
  readonly model?: TaskExecution;
  readonly attempt?: number;
  /** Whether a timeout applies. */
  bounded?: boolean;
  /** What a built-in stage asked for through its access to the engine. */
  changes?: Changes;
}

export function stageSite(turn: Turn, stage: StageExecution, context: Values = stage.context): CallSite {
  return { turn, stage, context, definition: turn.runtime.definitionOf(stage) };
}

/** Names the site at the start of a sentence. */
export function describeSite({ stage, task }: CallSite): string {
  return task ? `Task "${task.name}" of stage "${stage.name}"` : `Stage "${stage.name}"`;
}
