import { copyJson } from '@org/expression';
import type { Execution, StageExecution, Trigger, Values } from '@org/stage-kit';
import type { UpstreamStage } from './options.ts';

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
export function endedStages(
  stages: readonly UpstreamStage[],
  after: readonly string[],
  firstRefId: number,
): StageExecution[] {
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
