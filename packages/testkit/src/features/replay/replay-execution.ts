import { declaredStages, toPlugin } from '@org/stage-kit/runtime';
import { readPipelineFor } from '../../runtime/read-sources.ts';
import type { Run } from '../../runtime/run.ts';
import { loadPlugins, type RunHooks } from '../../runtime/session.ts';
import { startScenario } from '../../scenarios/run-scenario.ts';
import type { Scenario } from '../../scenarios/scenario.ts';
import { type Difference, findDifferences } from './differences.ts';
import { learnSecrets } from './named-secrets.ts';
import { planReplay } from './plan-replay.ts';
import type { SavedExecution } from './saved-execution.ts';

export interface ReplayOptions extends Pick<
  Scenario,
  'plugins' | 'template' | 'orcaConfig' | 'config' | 'http' | 'allowNet' | 'timeZone'
> {
  /** The file of the pipeline as it is today. */
  readonly pipelineFile?: string;
}

export interface Replay {
  readonly saved: SavedExecution;
  readonly run: Run;
  readonly differences: readonly Difference[];
  /** Does the same again, and expects what the saved execution did. Secrets are masked in it. */
  readonly scenario: Scenario;
}

export async function replayExecution(
  saved: SavedExecution,
  { pipelineFile, ...setup }: ReplayOptions,
  hooks: RunHooks = {},
): Promise<Replay> {
  const plugins = await loadPlugins(setup.plugins ?? []);
  const own = new Map(
    plugins
      .map(toPlugin)
      .flatMap(declaredStages)
      .map((stage) => [stage.type, stage]),
  );
  const changed = pipelineFile === undefined ? undefined : readPipelineFor(saved, pipelineFile, setup);
  const { scenario: planned, pairs } = planReplay(saved, own, changed?.pipeline);
  const subject = changed && { run: pipelineFile, pipeline: changed.name };
  const scenario = { ...planned, ...subject, ...setup, expect: planned.expect };

  const session = await startScenario(scenario, hooks);
  const { secrets } = session.wiring;
  learnSecrets([saved.trigger, saved.stages, setup.config], secrets);
  const run = await session.run.finish();
  const differences = findDifferences(saved, pairs, run, { withSettings: changed !== undefined, mask: secrets.mask });
  return { saved, run, differences, scenario: secrets.mask(scenario) };
}
