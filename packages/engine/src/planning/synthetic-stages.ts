import { isComplete, type StageExecution, type SyntheticStage, UsageError } from '@org/core';
import { isValues } from '@org/core/runtime';
import { copyJson } from '@org/expression';
import { takeValues } from '../calls/results.ts';
import { type CallSite, stableId } from '../calls/call-site.ts';
import { siteIfKnown } from '../calls/invoke.ts';
import { compute } from '../calls/stage-view.ts';
import { askWithCall } from '../calls/task-call.ts';
import { applyChanges, merged } from '../turns/changes.ts';
import { isBuiltin } from '../turns/runtime.ts';
import { settingOf } from '../turns/settings.ts';
import type { Turn } from '../turns/turn.ts';

export const EXECUTION_WINDOW = 'restrictExecutionDuringTimeWindow';

const MAX_NESTING = 50;

type Owner = NonNullable<StageExecution['syntheticStageOwner']>;

interface Plan {
  stages: Required<SyntheticStage>[];
  parallel: boolean;
}

/** The synthetic stages of one side that wait for no other. */
export function firstOf(turn: Turn, stage: StageExecution, owner: Owner): StageExecution[] {
  return turn.graph.children(stage, owner).filter((child) => child.requisiteStageRefIds.length === 0);
}

function readPlan(site: CallSite | undefined, member: 'before' | 'after' | 'onFailure'): Plan {
  const given: unknown = site && compute(site, site.definition[member]);
  if (site === undefined || given === undefined) return { stages: [], parallel: false };
  const list = isValues(given) ? given.parallel : given;
  if (!Array.isArray(list) || list.some((each) => typeof each?.type !== 'string')) {
    const shape = 'a list of { type, name, context }, or { parallel: [ … ] }';
    throw new UsageError(`Stage "${site.stage.name}": "${member}" must be ${shape}.`);
  }
  const stages = list.map(({ type, name = type, context = {} }: SyntheticStage) => {
    const taken = takeValues(context, 'context', site);
    // The window of a parent is not its children's.
    const own = merged({}, { ...taken, [EXECUTION_WINDOW]: undefined, restrictedExecutionWindow: undefined });
    return { type, name, context: own };
  });
  return { stages, parallel: list !== given };
}

function addStages(
  turn: Turn,
  parent: StageExecution,
  owner: Owner,
  plan: Plan,
  after?: StageExecution,
): StageExecution[] {
  if (plan.stages.length > 0 && parent.refId.split(/[<>]/).length > MAX_NESTING) {
    throw new UsageError(`Synthetic stages are nested over ${MAX_NESTING} deep. Does "${parent.type}" add itself?`);
  }
  const offset = turn.graph.children(parent, owner).length;
  let previous = after;
  return plan.stages.map(({ type, name, context }, index) => {
    const refId = `${parent.refId}${owner === 'STAGE_BEFORE' ? '<' : '>'}${offset + index + 1}`;
    const stage: StageExecution = {
      id: stableId(turn.execution.id, parent.id, turn.progressOf(parent).restarts, refId),
      refId,
      type,
      name,
      status: 'NOT_STARTED',
      context,
      outputs: {},
      tasks: [],
      syntheticStageOwner: owner,
      parentStageId: parent.id,
      requisiteStageRefIds: previous ? [previous.refId] : [],
    };
    if (!plan.parallel) previous = stage;
    turn.add(stage);
    return stage;
  });
}

function windowOf(turn: Turn, stage: StageExecution): Plan {
  const restricted = settingOf(turn, stage, EXECUTION_WINDOW) ?? false;
  if (typeof restricted !== 'boolean') {
    throw new UsageError(`Stage "${stage.name}": "${EXECUTION_WINDOW}" must be true or false, with no quotes.`);
  }
  if (!restricted) return { stages: [], parallel: false };
  const context = merged(copyJson(stage.context), {
    [EXECUTION_WINDOW]: undefined,
    stageTimeoutMs: undefined,
    alias: undefined,
  });
  return { stages: [{ type: EXECUTION_WINDOW, name: EXECUTION_WINDOW, context }], parallel: false };
}

/** Adds the stage's execution window and its `before` stages, which wait for that window. */
export function planBeforeStages(turn: Turn, stage: StageExecution): StageExecution[] {
  const window = windowOf(turn, stage);
  const before = readPlan(siteIfKnown(turn, stage), 'before');
  const added = addStages(turn, stage, 'STAGE_BEFORE', window);
  return [...added, ...addStages(turn, stage, 'STAGE_BEFORE', before, added[0])];
}

export function planAfterStages(turn: Turn, stage: StageExecution): void {
  const site = siteIfKnown(turn, stage);
  if (site && isBuiltin(site.definition) && compute(site, site.definition.dropsOutputs ?? false)) {
    applyChanges(turn, stage, {
      outputs: Object.fromEntries(Object.keys(stage.outputs).map((key) => [key, undefined])),
    });
  }
  addStages(turn, stage, 'STAGE_AFTER', readPlan(site, 'after'));
}

/** Puts the `onFailure` stages in place of the synthetic stages that never started. Returns whether there are any. */
export async function planFailureStages(turn: Turn, stage: StageExecution): Promise<boolean> {
  const site = siteIfKnown(turn, stage);
  const definition = site?.definition;
  if (site && definition && isBuiltin(definition)) await askWithCall(site, (call) => definition.whenFailed?.(call));

  const { stages } = readPlan(site, 'onFailure');
  // Orca decides by their names alone that they have already run.
  const ended = turn.graph.children(stage, 'STAGE_AFTER').filter((after) => isComplete(after.status));
  if (stages.length === 0 || stages.some(({ name }) => ended.some((after) => after.name === name))) return false;

  const unstarted = turn.graph.children(stage).filter((child) => child.status === 'NOT_STARTED');
  // Orca runs them one after another, even when they are declared as parallel.
  addStages(turn, stage, 'STAGE_AFTER', { stages, parallel: false });
  for (const child of unstarted) turn.remove(child);
  return true;
}
