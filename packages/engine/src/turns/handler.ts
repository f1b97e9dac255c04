import type { StageExecution, TaskExecution } from '@org/core';
import type { Delivery } from '../ports/queue.ts';
import type { Turn } from './turn.ts';

export interface StageTarget {
  readonly turn: Turn;
  readonly stage: StageExecution;
  /** As it is pending now. */
  readonly delivery: Delivery;
}

export interface TaskTarget extends StageTarget {
  readonly task: TaskExecution;
}

/**
 * A handler that calls a stage's code changes nothing itself, because the call takes time and must not be repeated
 * when a commit is refused. It returns this, which applies the outcome to the execution as it is by then.
 */
export type Finish = (target: StageTarget) => void | Promise<void>;
