import { copyJson } from '@org/expression';
import {
  type Execution,
  isComplete,
  isHalt,
  type Stage,
  type StageExecution,
  type Trigger,
  type Values,
} from '@org/stage-kit';
import { isValues } from '@org/stage-kit/runtime';
import type { StageSetup, UpstreamStage } from '../runtime/options.ts';

/** What a fake execution holds. */
export interface FakeExecutionOptions {
  readonly application?: string;
  readonly name?: string;
  /** A manual trigger by default. */
  readonly trigger?: Partial<Trigger>;
  readonly parameters?: Values;
  /** The stages that have run, one after another. */
  readonly stages?: readonly UpstreamStage[];
}

export const DEFAULT_APPLICATION = 'app';

/** Stages that ended one after another, the first of them after those with the given refIds. */
function endedStages(stages: readonly UpstreamStage[], after: readonly string[], firstRefId: number): StageExecution[] {
  return stages.map(({ name, type = 'noop', status = 'SUCCEEDED', context = {}, outputs = {} }, index) => ({
    id: `upstream-${firstRefId + index}`,
    refId: String(firstRefId + index),
    type,
    name,
    status,
    context: copyJson(context),
    outputs: copyJson(outputs),
    tasks: [],
    requisiteStageRefIds: index === 0 ? [...after] : [String(firstRefId + index - 1)],
  }));
}

/**
 * Builds an execution in progress: a starting point for `runStage` that tests can share, or a scope for expressions.
 *
 * @example
 * const execution = fakeExecution({ parameters: { env: 'prod' }, stages: [{ name: 'Bake', outputs: { ami: 'ami-1' } }] });
 * await runStage(deploy, { execution, context: { image: '${ami}' } });
 */
export function fakeExecution(options: FakeExecutionOptions = {}): Execution {
  const { application = DEFAULT_APPLICATION, name = 'pipeline', trigger, parameters, stages = [] } = options;
  return {
    type: 'PIPELINE',
    id: 'fake-execution',
    application,
    name,
    status: 'RUNNING',
    trigger: copyJson({
      type: 'manual',
      user: 'anonymous',
      ...trigger,
      parameters: { ...trigger?.parameters, ...parameters },
    }),
    stages: endedStages(stages, [], 1),
  };
}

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

/** Puts the one stage of a launched execution after those of a saved execution and the upstream ones, and returns it. */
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
