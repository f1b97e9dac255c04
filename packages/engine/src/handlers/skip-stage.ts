import { isManuallySkipped } from '../graph/settings.ts';
import type { MessageOf } from '../ports/messages.ts';
import { endStage, startNext } from './end-stage.ts';
import type { StageTarget } from './handler.ts';

const KEPT = new Set(['SUCCEEDED', 'TERMINAL', 'FAILED_CONTINUE']);

export function skipStage({ turn, stage }: StageTarget, { reason }: MessageOf<'SkipStage'>): void {
  const byHand = isManuallySkipped(turn, stage);
  if (stage.status === 'SKIPPED') return;
  if (stage.status !== 'RUNNING' && stage.status !== 'NOT_STARTED' && !byHand) return;
  for (const child of byHand ? turn.graph.descendants(stage) : []) {
    if (KEPT.has(child.status)) continue;
    if (child.status !== 'SKIPPED') endStage(turn, child, 'SKIPPED', { reason });
    // Orca ends again even a stage that its condition had skipped.
    child.endTime = turn.now;
    turn.save(child);
  }
  if (turn.progressOf(stage).user) turn.track(stage, { user: undefined });
  endStage(turn, stage, 'SKIPPED', { reason });
  startNext(turn, stage);
}
