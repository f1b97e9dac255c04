import type { Authentication, Execution, StageExecution, Values } from '@org/core';
import type { Delivery, Message } from './queue.ts';

/** An expression that `v3` evaluated at launch, before any stage had run. */
export interface LaunchExpression {
  /** Where it stood in its stage's context. */
  path: readonly (string | number)[];
  source: string;
  result: unknown;
}

/** What the engine remembers about a stage, beyond what Orca's JSON has a place for. */
export interface StageProgress {
  restarts?: number;
  /** How often the stage's loop has gone round. */
  round?: number;
  /** The finished calls of the current task. */
  attempts?: number;
  /** Whether the current task's preconditions have held. */
  preconditionsMet?: boolean;
  /** The last delay between those calls. */
  backoffMs?: number;
  /** The last `message` that a task returned. */
  message?: string;
  /** Why the stage did not simply succeed. */
  reason?: string;
  /** What the stage's `authenticatedUser` returned. */
  user?: Authentication;
  /** The context that a `tasks` function saw, so that another process gets the same tasks from it. */
  plannedWith?: Values;
  fixedAtLaunch?: readonly LaunchExpression[];
}

/** All the state of one execution, as JSON. */
export interface ExecutionRecord {
  /** Counts the commits, from 1. */
  revision: number;
  execution: Execution;
  /** By stage id. */
  progress: Record<string, StageProgress>;
  /** The deliveries that the execution waits for, by key. Push them again after a crash. With none, it is at rest. */
  pending: Record<string, Delivery>;
  lastDeliveryId: number;
  /** Set while the execution waits for others of its pipeline: its place in the queue, and what to send in its turn. */
  queued?: { place: number; message: Message };
}

/** All the effects of one message or command. A store writes either the whole `record`, or only the parts named. */
export interface Change {
  /** The record as it now is. The engine changes the loaded object in place. */
  readonly record: ExecutionRecord;
  /** Whether a field of the execution other than `stages` changed. */
  readonly executionChanged: boolean;
  /** The stages that were added or changed, with their progress. */
  readonly stages: readonly StageExecution[];
  /** The ids of the stages of which only the progress changed, as at a poll that stores nothing. */
  readonly progressed: readonly string[];
  readonly removedStageIds: readonly string[];
  /** The keys that left `pending`. Apply these before `enqueued`. */
  readonly settled: readonly string[];
  /** The deliveries that entered `pending`. */
  readonly enqueued: readonly Delivery[];
}

/** Keeps executions. It may hand out one live record, or a new copy at each `load`. */
export interface Store {
  load(executionId: string): ExecutionRecord | undefined | Promise<ExecutionRecord | undefined>;
  /**
   * Writes a change, all or nothing, if the stored revision is `record.revision - 1` (for revision 1: if there is no
   * such execution). Otherwise it returns `false`, and the engine loads and tries again, without repeating a task
   * call. After a refusal or an error, the changed record must not be handed out again.
   */
  commit(change: Change): boolean | Promise<boolean>;
  /** The live records of one pipeline's executions. Without it, `limitConcurrent` has no effect. */
  executionsOf?(pipelineConfigId: string): ExecutionRecord[];
}

/** A store that hands out its live records, so that a commit has nothing left to write. */
export function createMemoryStore(records: Iterable<ExecutionRecord> = []): Store {
  const byId = new Map(Array.from(records, (record) => [record.execution.id, record]));
  return {
    load: (executionId) => byId.get(executionId),
    executionsOf: (id) => [...byId.values()].filter(({ execution }) => execution.pipelineConfigId === id),
    commit({ record }) {
      const stored = byId.get(record.execution.id);
      if (stored === undefined) byId.set(record.execution.id, record);
      return stored === undefined || stored === record;
    },
  };
}
