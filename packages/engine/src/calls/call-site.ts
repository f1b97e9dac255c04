import type { Stage, StageExecution, Task, TaskExecution, Values } from '@org/core';
import type { Hook } from '../ports/events.ts';
import type { Changes } from '../turns/changes.ts';
import type { Turn } from '../turns/turn.ts';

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

/** The class of the task with which Orca ends a plugin's stage that has `expectedArtifacts`. */
export const BIND_ARTIFACTS_CLASS = 'com.netflix.spinnaker.orca.pipeline.tasks.artifacts.BindProducedArtifactsTask';

export function stageSite(turn: Turn, stage: StageExecution, context: Values = stage.context): CallSite {
  return { turn, stage, context, definition: turn.runtime.definitionOf(stage) };
}

/** Names the site at the start of a sentence. */
export function describeSite({ stage, task }: CallSite): string {
  return task ? `Task "${task.name}" of stage "${stage.name}"` : `Stage "${stage.name}"`;
}

const LANES = [0x9e3779b1, 0x85ebca77, 0xc2b2ae3d, 0x27d4eb2f];

function hashLane(text: string, multiplier: number): string {
  let hash = multiplier;
  for (let index = 0; index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), multiplier);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash ^ (hash >>> 13), 0x165667b1);
  return ((hash ^ (hash >>> 16)) >>> 0).toString(16).padStart(8, '0');
}

/** An id that any process derives alike from the same parts. It has a UUID's shape, which many services demand. */
export function stableId(...parts: unknown[]): string {
  const text = JSON.stringify(parts);
  const hex = LANES.map((multiplier) => hashLane(text, multiplier)).join('');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20)}`;
}

/** Each hook has a key of its own, or a service would take the request that stops some work for the one that began it. */
export function idempotencyKeyOf({ turn, stage, model }: CallSite, hook: Hook): string {
  const { restarts = 0, round = 0 } = turn.progressOf(stage);
  const { id, buildTime } = turn.execution;
  return stableId(id, buildTime, stage.id, restarts, model?.id, round, hook);
}
