import { type StageExecution, StageKitError, type Values } from '@org/core';
import { copyJson } from '@org/core/runtime';
import { stringifyJson } from '@org/expression';
import { takeValues } from '../calls/results.ts';
import { stageSite } from '../calls/call-site.ts';
import { compute, createView } from '../calls/stage-view.ts';
import { askWithCall } from '../calls/task-call.ts';
import { evaluateContext, evaluateInPlace } from '../evaluation/evaluate-context.ts';
import { warnOfFixedValues } from '../evaluation/report-expressions.ts';
import { mergeContext } from '../turns/changes.ts';
import { isBuiltin } from '../turns/runtime.ts';
import type { Turn } from '../turns/turn.ts';
import { planTasks } from './plan-tasks.ts';
import { planBeforeStages } from './synthetic-stages.ts';

/** Calls the stage's `authenticatedUser`, and keeps the result for the stages downstream. */
export function refreshUser(turn: Turn, stage: StageExecution, context: Values = stage.context): void {
  const site = stageSite(turn, stage, context);
  if (site.definition.authenticatedUser === undefined) return;
  const user = site.definition.authenticatedUser(createView(site));
  turn.track(stage, { user: user ? copyJson(user, 'authenticatedUser') : undefined });
}

/** Orca casts these to text before every step of any stage. Behind a webhook the input lies deeper, out of its sight. */
function requireText(turn: Turn, stage: StageExecution): void {
  for (const key of ['account', 'cloudProvider']) {
    const owner = stage.context[key] == null ? turn.ancestry.owner(stage, key) : undefined;
    const value = owner ? owner.outputs[key] : stage.context[key];
    if (value == null || typeof value === 'string') continue;
    const what = owner ? `The output "${key}" of "${owner.name}", which this stage inherits,` : `"${key}"`;
    const shown = stringifyJson(value).slice(0, 80);
    throw new StageKitError(`${what} is ${shown}. Orca fails a stage unless that is text.`);
  }
}

/** Evaluates a stage's context, and asks for its tasks and the stages to run before them. */
export async function planStage(turn: Turn, stage: StageExecution): Promise<void> {
  const definition = turn.runtime.definitionOf(stage);
  // The user depends on the input, and the input may hold `#currentUser()`.
  if (definition.authenticatedUser) refreshUser(turn, stage, await evaluateContext(turn, stage, { quiet: true }));
  warnOfFixedValues(turn, stage);
  // Orca evaluates a synthetic stage when it is added (if before its parent) and at its first task, but not here.
  if (stage.parentStageId === undefined) await evaluateInPlace(turn, stage, { authenticated: true });
  if (isBuiltin(definition) || turn.runtime.options.expressions !== false) requireText(turn, stage);

  if (compute(stageSite(turn, stage), definition.canManuallySkip)) mergeContext(turn, stage, { canManuallySkip: true });
  if (isBuiltin(definition) && definition.prepareContext) {
    const site = stageSite(turn, stage);
    const prepared = askWithCall(site, (call) => definition.prepareContext?.(call));
    mergeContext(turn, stage, takeValues(prepared, 'context', site));
  }
  planTasks(stageSite(turn, stage));
  for (const child of planBeforeStages(turn, stage)) {
    await evaluateInPlace(turn, child, { authenticated: true });
  }
}
