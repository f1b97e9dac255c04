import type { ExecutionStatus, StageExecution } from '@org/core';
import type { ErrorReport } from '../events/events.ts';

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
