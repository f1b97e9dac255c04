import type { StageExecution, Values } from '@org/core';
import { copyJson } from '@org/core/runtime';
import { stageSite } from '../calls/call-site.ts';
import { createView } from '../calls/stage-view.ts';
import type { Turn } from '../turns/turn.ts';

/** Asks the stage's `authenticatedUser`, and keeps the answer for the stages downstream. */
export function refreshUser(turn: Turn, stage: StageExecution, context: Values = stage.context): void {
  const site = stageSite(turn, stage, context);
  if (site.definition.authenticatedUser === undefined) return;
  const user = site.definition.authenticatedUser(createView(site));
  turn.track(stage, { user: user ? copyJson(user, 'authenticatedUser') : undefined });
}
