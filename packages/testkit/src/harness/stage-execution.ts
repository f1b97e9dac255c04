import { copyJson } from '@org/expression';
import { type Execution, isComplete, isHalt, type Stage, type StageExecution, type Values } from '@org/stage-kit';
import { isValues } from '@org/stage-kit/runtime';
import { endedStages } from './fake-execution.ts';
import type { StageSetup } from './options.ts';

/** A saved context also holds what that run stored, which a new run must not find there. */
export function settingsOf(saved: StageExecution, { input, context: stored }: Stage): Values {
  const { exception: _exception, parameterValues, ...context } = saved.context;
  // A stage that ran in the host was a preconfigured webhook to Orca, with its input as parameters.
  const given = { ...context, ...(isValues(parameterValues) && parameterValues) };
  const shape = (input as { shape?: Values } | undefined)?.shape;
  const isSetting = (key: string): boolean =>
    shape ? Object.hasOwn(shape, key) : !Object.hasOwn(stored?.shape ?? {}, key);
  return Object.fromEntries(Object.entries(given).filter(([key]) => isSetting(key)));
}

/** The stages that had ended, but for the replaced one and what came of it. */
function stagesBefore({ stages }: Execution, replaced: StageExecution | undefined): StageExecution[] {
  const dropped = new Set(stages.filter((stage) => stage === replaced || !isComplete(stage.status)));
  for (const gone of dropped) {
    const followers = stages.filter(
      (stage) => stage.parentStageId === gone.id || stage.requisiteStageRefIds.includes(gone.refId),
    );
    for (const follower of followers) dropped.add(follower);
  }
  return stages.filter((stage) => !dropped.has(stage));
}

function lastOf(stages: readonly StageExecution[]): string[] {
  const passed = stages.filter((stage) => !stage.parentStageId && !isHalt(stage.status));
  const required = new Set(passed.flatMap((stage) => stage.requisiteStageRefIds));
  return passed.map((stage) => stage.refId).filter((refId) => !required.has(refId));
}

/** Puts the one stage of a launched execution after those of a saved execution and the upstream ones, and gives it. */
export function placeStage(
  execution: Execution,
  definition: Stage,
  saved: Execution | undefined,
  setup: StageSetup,
): StageExecution {
  const stage = execution.stages[0] as StageExecution;
  const replaced = saved?.stages.find((each) => each.type === definition.type && !each.parentStageId);
  const kept = saved ? stagesBefore(saved, replaced) : [];
  const requisites =
    replaced?.requisiteStageRefIds.filter((refId) => kept.some((each) => each.refId === refId)) ?? lastOf(kept);
  const nextRefId = (saved?.stages ?? []).reduce((highest, each) => Math.max(highest, Number(each.refId) || 0), 0) + 1;
  const upstream = endedStages(setup.upstream ?? [], requisites, nextRefId);
  const { buildTime } = execution;
  for (const each of upstream) Object.assign(each, { startTime: buildTime, endTime: buildTime });

  stage.name = replaced?.name ?? stage.name;
  stage.refId = replaced?.refId ?? String(nextRefId + upstream.length);
  stage.requisiteStageRefIds = upstream.length > 0 ? upstream.slice(-1).map((each) => each.refId) : requisites;
  stage.context = copyJson(
    replaced ? { ...settingsOf(replaced, definition), ...setup.context } : (setup.context ?? {}),
  );
  execution.stages = [
    ...kept.map((each) => ({ context: {}, outputs: {}, tasks: [], ...(each as object) }) as unknown as StageExecution),
    ...upstream,
    stage,
  ];
  if (execution.stages.length > 1) Object.assign(execution, { status: 'RUNNING', startTime: buildTime });
  return stage;
}
