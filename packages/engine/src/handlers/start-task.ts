import { evaluateInPlace } from '../evaluation/evaluate-context.ts';
import type { TaskTarget } from './handler.ts';

export async function startTask({ turn, stage, task }: TaskTarget): Promise<void> {
  task.status = 'RUNNING';
  task.startTime = turn.now;
  await evaluateInPlace(turn, stage);
  turn.save(stage);
  turn.track(stage, { attempts: 0, backoffMs: 0, preconditionsMet: false });
  turn.events.push({ type: 'taskStarted', stageId: stage.id, stage: stage.name, task: task.name });
  turn.send({ type: 'RunTask', stageId: stage.id, taskId: task.id });
}
