import type { StageTarget, TaskTarget } from '../turns/handler.ts';
import type { Turn } from '../turns/turn.ts';

/** A resume or a cancel can overtake the messages of a pause, and would then find nothing to wake. */
function isStillPaused({ execution }: Turn): boolean {
  return execution.status === 'PAUSED' && !execution.canceled;
}

export function pauseTask({ turn, stage, task }: TaskTarget): void {
  task.status = 'PAUSED';
  turn.save(stage);
  turn.send({ type: 'PauseStage', stageId: stage.id });
}

export function pauseStage(target: StageTarget): void {
  const { turn, stage } = target;
  if (!isStillPaused(turn)) {
    resumeStage(target);
    return;
  }
  stage.status = 'PAUSED';
  turn.save(stage);
  if (stage.parentStageId) turn.send({ type: 'PauseStage', stageId: stage.parentStageId });
}

export function resumeStage({ turn, stage }: StageTarget): void {
  if (stage.status === 'PAUSED') stage.status = 'RUNNING';
  turn.save(stage);
  for (const task of stage.tasks) {
    if (task.status === 'PAUSED') turn.send({ type: 'ResumeTask', stageId: stage.id, taskId: task.id });
  }
}

export function resumeTask({ turn, stage, task }: TaskTarget): void {
  if (task.status !== 'PAUSED') return;
  task.status = 'RUNNING';
  turn.save(stage);
  turn.send({ type: 'RunTask', stageId: stage.id, taskId: task.id });
}

/** Wakes every paused stage. */
export function resumeStages(turn: Turn): void {
  for (const stage of turn.execution.stages) {
    if (stage.status === 'PAUSED') turn.send({ type: 'ResumeStage', stageId: stage.id });
  }
}
