import type { PluginSource, Stage, Values } from '@org/stage-kit';
import { declaredStages, didYouMean, toPlugin } from '@org/stage-kit/runtime';
import { findMistake, SetupError } from '../documents/validation.ts';
import { stageOptionsSchema } from '../runtime/options-schema.ts';
import type { StageOptions } from '../runtime/options.ts';
import { readExecution } from '../runtime/read-sources.ts';
import type { ActiveRun, StageRun } from '../runtime/run.ts';
import { type RunHooks, type Session, startSession, type LaunchRequest } from '../runtime/session.ts';
import { withWebhookRoute } from '../runtime/webhook-route/route-session.ts';
import { DEFAULT_APPLICATION, placeStage } from './stage-execution.ts';

/** A stage, whose types the run then has; or a plugin; or the path or package name of either. */
export type StageSource<Input = Values, Context = Values, Outputs = Values, Services = Values> =
  Stage<Input, Context, Outputs, Services> | PluginSource | string;

function chooseStage(source: PluginSource, type: string | undefined): Stage {
  const plugin = toPlugin(source);
  const stages = declaredStages(plugin);
  const chosen = stages.find((stage) => (type === undefined ? stages.length === 1 : stage.type === type));
  if (chosen) return chosen;
  const types = stages.map((stage) => stage.type);
  const has = types.length > 0 ? `has the stages ${types.join(', ')}` : 'has no stages';
  if (type === undefined)
    throw new SetupError(['stage'], `Plugin "${plugin.id}" ${has}. Choose one with "stage" or --stage.`);
  throw new SetupError(
    ['stage'],
    `There is no stage "${type}".${didYouMean(type, types) || ` Plugin "${plugin.id}" ${has}.`}`,
  );
}

function launchRequestOf(definition: Stage, options: StageOptions): LaunchRequest {
  const { type } = definition;
  const saved = options.execution === undefined ? undefined : readExecution(options.execution);
  const {
    application = DEFAULT_APPLICATION,
    name = type,
    pipelineConfigId: id,
    spelEvaluator,
    templateVariables,
  } = saved ?? {};
  return {
    pipeline: {
      application,
      name,
      id,
      spelEvaluator,
      templateVariables,
      stages: [{ type, name: type, refId: '1', requisiteStageRefIds: [] }],
    },
    trigger: saved?.trigger,
    arrange: (execution) => placeStage(execution, definition, saved, options).id,
  };
}

export async function stageSession(
  source: PluginSource | string,
  options: StageOptions,
  hooks: RunHooks = {},
): Promise<Session> {
  const mistake = findMistake(stageOptionsSchema, options);
  if (mistake) throw mistake;
  let type = '';
  const requestFor = ([plugin]: readonly PluginSource[]): LaunchRequest => {
    const definition = chooseStage(plugin as PluginSource, options.stage);
    type = definition.type;
    return launchRequestOf(definition, options);
  };
  const session = await withWebhookRoute(options, hooks, (all) => startSession([source], requestFor, options, all));
  // Asking for the stage throws if its plugin is off.
  session.wiring.stage(type);
  return session;
}

/**
 * Starts one stage that the test then steps. Nothing happens until it does.
 *
 * @example
 * const run = await startStage(chap, options);
 * await run.advance('10m');
 * await run.cancel();
 * expect(run.status).toBe('CANCELED');
 */
export async function startStage<Input = Values, Context = Values, Outputs = Values, Services = Values>(
  stage: StageSource<Input, Context, Outputs, Services>,
  options: StageOptions<NoInfer<Input>> = {},
): Promise<ActiveRun<StageRun<Outputs, Context>>> {
  const { run } = await stageSession(stage, options);
  return run as unknown as ActiveRun<StageRun<Outputs, Context>>;
}

/**
 * Runs one stage to its end on virtual time. A stage that fails is a result like any other; only a mistake in the
 * arguments rejects.
 *
 * @example
 * const run = await runStage(countdown, { context: { from: 2 } });
 * expect(run.outputs).toEqual({ launched: true });
 */
export async function runStage<Input = Values, Context = Values, Outputs = Values, Services = Values>(
  stage: StageSource<Input, Context, Outputs, Services>,
  options: StageOptions<NoInfer<Input>> = {},
): Promise<StageRun<Outputs, Context>> {
  return (await startStage(stage, options)).finish();
}
