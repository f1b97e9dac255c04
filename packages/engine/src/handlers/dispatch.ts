import type { Delivery, Message } from '../ports/queue.ts';
import { commit, MAX_CONFLICTS, tooManyConflicts } from '../turns/commit.ts';
import type { Finish, StageTarget, TaskTarget } from '../turns/handler.ts';
import type { Runtime } from '../turns/runtime.ts';
import { Turn } from '../turns/turn.ts';
import { cancelStage } from './cancel.ts';
import { completeExecution, endExecution } from './complete-execution.ts';
import { completeStage, continueParentStage, skipStage } from './complete-stage.ts';
import { startWaitingExecutions } from './concurrency.ts';
import { pauseStage, pauseTask, resumeStage, resumeTask } from './pause-and-resume.ts';
import { restartStage } from './restart-stage.ts';
import { startExecution } from './start-execution.ts';
import { startStage } from './start-stage.ts';
import { completeTask, runTask, startTask } from './task-handlers.ts';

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
  if (message.type === 'StartWaitingExecutions') return startWaitingExecutions(turn);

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

/** Hands a delivery to the handler of its message, or to the `finish` that this handler returned. */
function dispatch(turn: Turn, delivery: Delivery, finish: Finish | undefined): Handled {
  return route(turn, delivery, finish) as Handled;
}

/** Makes an engine's `handle`. Each await that a port does not need is left out: a day of polling runs through here. */
export function createDeliveryHandler(runtime: Runtime): (delivery: Delivery) => Promise<void> {
  const { store, queue } = runtime.options;
  /** For each key being handled, the delivery that came meanwhile, if one did. */
  const busy = new Map<string, Delivery | undefined>();

  return async (delivery) => {
    const { executionId, key, id } = delivery;
    const slot = `${executionId}/${key}`;
    if (busy.has(slot)) {
      busy.set(slot, delivery);
      return;
    }
    busy.set(slot, undefined);
    try {
      let finish: Finish | undefined;
      for (let conflicts = 0; conflicts < MAX_CONFLICTS;) {
        const loading = store.load(executionId);
        const record = loading instanceof Promise ? await loading : loading;
        const pending = record?.pending[key];
        // This makes every handler idempotent: a delivery that has had its effect is no longer pending.
        if (record === undefined || pending?.id !== id) return;

        const turn = new Turn(runtime, record);
        const working = dispatch(turn, pending, finish);
        const next = working instanceof Promise ? await working : working;
        if (next) {
          finish = next;
          continue;
        }
        turn.settle(pending);
        const committing = commit(turn);
        if (committing === true || (await committing)) return;
        conflicts++;
      }
      throw tooManyConflicts(executionId);
    } finally {
      const turnedAway = busy.get(slot);
      busy.delete(slot);
      if (turnedAway && turnedAway.id !== id) await queue.push(turnedAway);
    }
  };
}
