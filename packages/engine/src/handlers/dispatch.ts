import type { Message } from '../ports/messages.ts';
import type { Delivery } from '../ports/queue.ts';
import type { Turn } from '../turns/turn.ts';
import { cancelStage } from './cancel-stage.ts';
import { completeExecution, endExecution } from './complete-execution.ts';
import { completeStage } from './complete-stage.ts';
import { completeTask } from './complete-task.ts';
import { continueParentStage } from './continue-parent-stage.ts';
import type { Finish, StageTarget, TaskTarget } from './handler.ts';
import { pauseStage, pauseTask, resumeStage, resumeTask } from './pause-and-resume.ts';
import { restartStage } from './restart-stage.ts';
import { runTask } from './run-task.ts';
import { skipStage } from './skip-stage.ts';
import { startExecution } from './start-execution.ts';
import { startStage } from './start-stage.ts';
import { startTask } from './start-task.ts';

type Handled = Finish | undefined | Promise<Finish | undefined>;
type TaskMessage = Extract<Message, { taskId: string }>;
type StageMessage = Exclude<Extract<Message, { stageId: string }>, TaskMessage>;

function toTask(target: TaskTarget, message: TaskMessage): unknown {
  switch (message.type) {
    case 'StartTask':
      return startTask(target);
    case 'RunTask':
      return runTask(target);
    case 'CompleteTask':
      return completeTask(target, message);
    case 'PauseTask':
      return pauseTask(target);
    case 'ResumeTask':
      return resumeTask(target);
  }
}

function toStage(target: StageTarget, message: StageMessage): unknown {
  switch (message.type) {
    case 'StartStage':
      return startStage(target);
    case 'SkipStage':
      return skipStage(target, message);
    case 'ContinueParentStage':
      return continueParentStage(target, message);
    case 'CompleteStage':
      return completeStage(target, message);
    case 'CancelStage':
      return cancelStage(target);
    case 'PauseStage':
      return pauseStage(target);
    case 'ResumeStage':
      return resumeStage(target);
    case 'RestartStage':
      return restartStage(target, message);
  }
}

function route(turn: Turn, delivery: Delivery, finish: Finish | undefined): unknown {
  const { message } = delivery;
  if (message.type === 'StartExecution') return startExecution(turn);
  if (message.type === 'CompleteExecution') return completeExecution(turn);

  const stage = turn.graph.byId(message.stageId);
  if (stage && finish) return finish({ turn, stage, delivery });
  if (stage && !('taskId' in message)) return toStage({ turn, stage, delivery }, message);
  if (stage && 'taskId' in message) {
    const task = stage.tasks.find(({ id }) => id === message.taskId);
    if (task) return toTask({ turn, stage, delivery, task }, message);
  }
  // Orca fails the whole execution over a message for a stage or task that is gone.
  return endExecution(turn, 'TERMINAL', 'A restart removed a stage or task that was still at work.');
}

/** Hands a delivery to the handler of its message, or to the `finish` that this handler answered with. */
export function dispatch(turn: Turn, delivery: Delivery, finish: Finish | undefined): Handled {
  return route(turn, delivery, finish) as Handled;
}
