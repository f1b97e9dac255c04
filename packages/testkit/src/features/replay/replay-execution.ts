import { toPlain } from '@org/expression';
import type { StageExecution, Values } from '@org/stage-kit';
import { declaredStages, findLikelySecrets, toPlugin } from '@org/stage-kit/runtime';
import { maskSecrets } from '../../documents/mask-secrets.ts';
import { readPipelineFor } from '../../runtime/read-sources.ts';
import type { Run } from '../../runtime/run.ts';
import { loadPlugins, type RunHooks } from '../../runtime/session.ts';
import { contains, diffOf, show } from '../../scenarios/containment.ts';
import { startScenario } from '../../scenarios/run-scenario.ts';
import type { Scenario } from '../../scenarios/scenario.ts';
import { began, type Pair, planReplay } from './plan-replay.ts';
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
  for (const secret of findLikelySecrets([saved.trigger, saved.stages, saved.templateVariables, setup.config]))
    secrets.add(secret);
  const run = await session.run.finish();
  const differences = findDifferences(saved, pairs, run, { withSettings: changed !== undefined, mask: secrets.mask });
  return { saved, run, differences, scenario: maskSecrets(scenario, secrets).data };
}

/** One way in which a replay is not as its saved execution was. */
export interface Difference {
  /** The id of the saved execution. */
  readonly execution: string;
  /** Absent for the pipeline's own status. */
  readonly stage?: string;
  /** `status`, `outputs.KEY`, `context.KEY`, or `stage` for one that was added or removed. */
  readonly field: string;
  readonly saved: unknown;
  readonly replayed: unknown;
  readonly message: string;
  /** For maps and lists: `- ` marks what was saved, and `+ ` what was replayed. */
  readonly diff?: string;
}

type Found = Omit<Difference, 'execution'>;

function changeOf(stage: string | undefined, field: string, saved: unknown, replayed: unknown): Found {
  const diff = diffOf(replayed, saved);
  const write = field === 'status' ? String : show;
  const change = diff ? 'has changed' : `was ${write(saved)}, and is now ${write(replayed)}`;
  const subject = stage === undefined ? 'The pipeline' : `Stage "${stage}"`;
  return {
    stage,
    field,
    saved: saved ?? null,
    replayed: replayed ?? null,
    message: `${subject}: ${field} ${change}.`,
    diff,
  };
}

/** Spinnaker adds to a stage's settings as it runs, so those of today need only be among them. */
function changedSettings(saved: StageExecution, now: StageExecution, definition: Values): Found[] {
  const keys = Object.keys(definition).filter((key) => Object.hasOwn(now.context, key) && key !== 'stageEnabled');
  const changed = keys.filter((key) => !contains(saved.context[key], now.context[key]));
  return changed.map((key) => changeOf(now.name, `context.${key}`, saved.context[key], now.context[key]));
}

function compareStage(pair: Pair, run: Run, withSettings: boolean, mask: Mask): Found[] {
  const { definition, key: stage } = pair;
  const saved = pair.saved && mask(toPlain(pair.saved));
  if (definition === undefined) {
    return [
      {
        stage,
        field: 'stage',
        saved: saved?.status,
        replayed: null,
        message: `Stage "${stage}" is no longer in the pipeline.`,
      },
    ];
  }
  const now = run.stage(stage);
  if (saved === undefined) {
    return [
      {
        stage,
        field: 'stage',
        saved: null,
        replayed: now.status,
        message: `Stage "${stage}" is new, and is ${now.status}.`,
      },
    ];
  }
  const outputs = Object.keys(saved.outputs).filter((key) => !contains(now.outputs[key], saved.outputs[key]));
  const endedAlike = saved.status === now.status;
  return [
    ...(endedAlike ? [] : [changeOf(now.name, 'status', saved.status, now.status)]),
    ...(withSettings && began(saved) && began(now) ? changedSettings(saved, now, definition) : []),
    ...(pair.runsAgain && endedAlike ? outputs : []).map((key) =>
      changeOf(now.name, `outputs.${key}`, saved.outputs[key], now.outputs[key]),
    ),
  ];
}

/** Hides in the saved execution what the run hides in itself, so that a secret is neither shown nor a difference. */
type Mask = <Value>(value: Value) => Value;

/** Settings are compared only for a changed pipeline: otherwise they came from the saved execution itself. */
function findDifferences(
  saved: SavedExecution,
  pairs: readonly Pair[],
  run: Run,
  options: { withSettings: boolean; mask: Mask },
): Difference[] {
  const found = [
    ...(saved.status === run.status ? [] : [changeOf(undefined, 'status', saved.status, run.status)]),
    ...pairs.flatMap((pair) => compareStage(pair, run, options.withSettings, options.mask)),
  ];
  return found.map((each) => ({ execution: saved.id, ...each }));
}
