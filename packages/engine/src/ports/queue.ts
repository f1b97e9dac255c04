import type { ExecutionStatus, StageExecution } from '@org/core';
import type { ErrorReport } from './events.ts';

interface ForStage {
  stageId: string;
}

interface ForTask extends ForStage {
  taskId: string;
}

/** One step of an execution, as JSON. The names are those of Orca's queue. */
export type Message =
  | { type: 'StartExecution' }
  | { type: 'CompleteExecution' }
  | { type: 'StartWaitingExecutions' }
  | ({ type: 'StartStage' } & ForStage)
  | ({ type: 'SkipStage'; reason: string } & ForStage)
  | ({ type: 'ContinueParentStage'; phase: NonNullable<StageExecution['syntheticStageOwner']> } & ForStage)
  | ({ type: 'CompleteStage'; error?: ErrorReport } & ForStage)
  | ({ type: 'CancelStage' } & ForStage)
  | ({ type: 'PauseStage' } & ForStage)
  | ({ type: 'ResumeStage' } & ForStage)
  | ({ type: 'RestartStage'; user: string } & ForStage)
  | ({ type: 'StartTask' } & ForTask)
  | ({ type: 'RunTask' } & ForTask)
  | ({ type: 'CompleteTask'; status: ExecutionStatus; reason?: string; error?: ErrorReport } & ForTask)
  | ({ type: 'PauseTask' } & ForTask)
  | ({ type: 'ResumeTask' } & ForTask);

export type MessageOf<Type extends Message['type']> = Extract<Message, { type: Type }>;

/** Orca's queue holds one copy of a message: sending it again only moves its time. */
export function keyOf(message: Message): string {
  if ('taskId' in message) return `${message.type}/${message.stageId}/${message.taskId}`;
  if ('phase' in message) return `${message.type}/${message.stageId}/${message.phase}`;
  return 'stageId' in message ? `${message.type}/${message.stageId}` : message.type;
}

/** A message on its way, as JSON. */
export interface Delivery {
  executionId: string;
  /** An execution waits for one delivery of each key. A later one replaces the earlier, which a queue may drop. */
  key: string;
  /** Unique in the execution. A delivery that is brought forward is pushed again, with this id and a new `dueAt`. */
  id: number;
  /** Milliseconds since 1970. */
  dueAt: number;
  message: Message;
  /** Set where the message only looks again at something that it waits for, such as the other branches of a join. */
  recheck?: true;
  /** How often it was brought forward. */
  hurried?: number;
}

/**
 * Wakes the engine. It holds nothing that the store does not: whatever it loses is still among the `pending`
 * deliveries of an execution's record, and whatever it repeats is ignored.
 */
export interface Queue {
  /** Arranges for `engine.handle(delivery)` at `dueAt`, at least once. It is called after the commit. */
  push(delivery: Delivery): void | Promise<void>;
}
