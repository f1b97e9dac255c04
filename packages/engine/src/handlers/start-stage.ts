import type { StageExecution } from '@org/core';
import { isRetryable } from '@org/core/runtime';
import { reportError, toException } from '../calls/error-report.ts';
import { whyDisabled } from '../evaluation/stage-enabled.ts';
import { planStage } from '../planning/plan-stage.ts';
import { firstOf } from '../planning/synthetic-stages.ts';
import { mergeContext } from '../turns/changes.ts';
import type { StageTarget } from '../turns/handler.ts';
import { isBuiltin } from '../turns/runtime.ts';
import type { Turn } from '../turns/turn.ts';
import { warnOfSettings } from '../turns/warnings.ts';

const RECHECK_MS = 15_000;
const MAX_PLANNING_ATTEMPTS = 40;

function whyExpired(turn: Turn, stage: StageExecution): string | undefined {
  const expiry = Number(stage.startTimeExpiry ?? Infinity);
  return expiry <= turn.now ? `Its startTimeExpiry, ${new Date(expiry).toISOString()}, had passed.` : undefined;
}

function begin(turn: Turn, stage: StageExecution): void {
  const { id: stageId, name, type: stageType, refId, parentStageId } = stage;
  const definition = turn.runtime.definitionOf(stage);
  stage.status = 'RUNNING';
  turn.save(stage);
  turn.events.push({
    type: 'stageStarted',
    stageId,
    stage: name,
    stageType,
    refId,
    ...(parentStageId && { parentStageId }),
    ...(isBuiltin(definition) && definition.stubbed && { stubbed: true }),
  });
  warnOfSettings(turn, stage);

  const before = firstOf(turn, stage, 'STAGE_BEFORE');
  const [task] = stage.tasks;
  for (const { id } of before) turn.send({ type: 'StartStage', stageId: id });
  if (before.length > 0) return;
  turn.send(task ? { type: 'StartTask', stageId, taskId: task.id } : { type: 'CompleteStage', stageId });
}

function failPlanning(turn: Turn, stage: StageExecution, thrown: unknown): void {
  const attempts = (turn.progressOf(stage).attempts ?? 0) + 1;
  if (isRetryable(thrown) && attempts < MAX_PLANNING_ATTEMPTS) {
    turn.track(stage, { attempts });
    turn.send({ type: 'StartStage', stageId: stage.id }, RECHECK_MS);
    return;
  }
  const error = reportError(thrown, turn.runtime.secrets);
  mergeContext(turn, stage, { exception: toException(error, stage.name, turn.now), beforeStagePlanningFailed: true });
  turn.track(stage, { reason: error.message });
  turn.send({ type: 'CompleteStage', stageId: stage.id, error });
}

export async function startStage({ turn, stage, delivery }: StageTarget): Promise<void> {
  if (turn.graph.isBlocked(stage)) {
    turn.send({ type: 'CompleteExecution' });
  } else if (!turn.graph.isReady(stage)) {
    turn.recheck(delivery.message, RECHECK_MS);
  } else if (stage.status === 'NOT_STARTED') {
    try {
      const reason = (await whyDisabled(turn, stage)) ?? whyExpired(turn, stage);
      if (reason !== undefined) {
        turn.send({ type: 'SkipStage', stageId: stage.id, reason });
        return;
      }
      stage.startTime = turn.now;
      await planStage(turn, stage);
      begin(turn, stage);
    } catch (error) {
      failPlanning(turn, stage, error);
    }
  }
}
