import { type BuiltinStage, type EngineEvent, engineOf } from '@org/engine';
import { compileCached, createScope, mergeMaps } from '@org/expression';
import {
  type Stage,
  type StageCall,
  type StageExecution,
  type StageView,
  UsageError,
  type Values,
} from '@org/stage-kit';
import { findMisspeltType, findStageType, typeNameOf } from '../../catalogue/stage-types.ts';
import type { Simulation } from '../scheduler/simulation.ts';
import { judgmentOptions, scheduleAnswer, toJudgment } from './judgments.ts';
import { configureJob, type PreconfiguredJobs } from './preconfigured-jobs.ts';
import { bareStub, problemsOf, type RunFacts, stubStage, warnOfProblem } from './stub-stage.ts';
import { entryFor, type Named, type StubTables } from './stub-tables.ts';

export interface StubOptions extends StubTables, Pick<RunFacts, 'isStrategy' | 'bindsArtifacts' | 'priorArtifacts'> {
  readonly plainPath: boolean;
  /** What the run was given. A stage that misses these was meant to run, so its stub is a warning and not a note. */
  readonly has: Readonly<Record<'routes' | 'children' | 'orcaConfig', boolean>>;
  readonly jobs: PreconfiguredJobs;
  readonly pluginTypes: Iterable<string>;
  /** Whether a mock would reply to this request, or the network may. */
  hasRoute(method: string, url: string): boolean;
  hasChild(idOrName: string): boolean;
  simulation(): Simulation;
}

/** What takes the place of clouds and people in one run. */
export interface Stubs {
  resolveStage(stage: Readonly<StageExecution>, found: Stage | undefined): Stage;
  /** Must be called with every event. */
  onEvent(event: EngineEvent): void;
  /** The assumptions about judgments, as sentences. */
  readonly notes: readonly string[];
}

/** Why a built-in stage cannot really run. */
interface Obstacle {
  readonly reason: string;
  readonly lacking: keyof StubOptions['has'];
}

type FindObstacle = (call: StageCall, real: BuiltinStage, options: StubOptions) => Obstacle | undefined;

const missingChild: FindObstacle = (call, _real, { hasChild }) => {
  const { context, inherited } = engineOf(call);
  const id = String(context.pipeline ?? inherited('pipeline')[0] ?? 'none');
  return hasChild(id) ? undefined : { reason: `its pipeline, ${id}, is not among the "children"`, lacking: 'children' };
};

const missingSettings: FindObstacle = (call, real) => {
  try {
    real.prepareContext?.(call);
    return undefined;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { reason: `no "orcaConfig" has the preconfigured webhook "${call.stage.type}"`, lacking: 'orcaConfig' };
  }
};

const missingRoute: FindObstacle = (call, real, options) => {
  const unknown = missingSettings(call, real, options);
  if (unknown) return unknown;
  const { execution, context: own } = engineOf(call);
  const context = mergeMaps(own, real.prepareContext?.(call));
  const onlyPolls = String(context.monitorOnly) === 'true';
  const written = onlyPolls ? (context.statusEndpoint ?? context.url) : context.url;
  // With no URL at all the real stage makes no request, and fails as it would in Spinnaker.
  if (!written) return undefined;
  // What a preconfigured webhook has just added is not evaluated yet.
  const url = String(
    compileCached(String(written)).evaluate(createScope({ execution, stage: call.stage, context })).result,
  ).trim();
  const method = onlyPolls ? 'GET' : String(context.method ?? 'POST').toUpperCase();
  if (URL.canParse(url) && options.hasRoute(method, url)) return undefined;
  // The rest of a webhook's URL is often its secret.
  const target = URL.canParse(url) ? new URL(url).host : 'a URL that is not valid';
  return { reason: `no "http" route matches its ${method} to ${target}`, lacking: 'routes' };
};

function isBuiltin(stage: Stage | undefined): stage is BuiltinStage {
  return stage !== undefined && 'builtin' in stage;
}

function reportStub(view: StageView, { reason, lacking }: Obstacle, { has }: StubOptions): void {
  const message = `"${view.stage.name}" was stubbed: ${reason}.`;
  if (has[lacking]) engineOf(view).warn('unexpected-stub', `${message} If that is meant, add it to "stubs".`);
  else engineOf(view).note(message);
}

function reportUnknownType(view: StageView, typeName: string, { pluginTypes, jobs }: StubOptions): void {
  if (jobs.has(typeName))
    throw new UsageError(
      `Stage "${view.stage.name}" needs "alias": "preconfiguredJob", or Orca will not find its type, "${typeName}".`,
    );
  const near = findMisspeltType(typeName, pluginTypes);
  const advice = near === undefined ? 'Load its plugin, or add the stage to "stubs".' : `Did you mean "${near}"?`;
  const message = `"${view.stage.name}" was stubbed: neither Spinnaker nor a loaded plugin has the type "${typeName}". ${advice}`;
  engineOf(view).warn('unexpected-stub', message, [typeName === view.stage.type ? 'type' : 'alias']);
}

export function createStubs(options: StubOptions): Stubs {
  const { stubs, judgments, plainPath, jobs } = options;
  const notes = new Set<string>();
  const counts = new Map<string, number>();
  const next = (name: string): number => counts.set(name, (counts.get(name) ?? -1) + 1).get(name) as number;
  /** By stage id. These outlive the definitions, which a new engine asks for again. */
  const stubbedIds = new Set<string>();
  const judgmentStages = new Map<string, StageExecution>();
  let stubbedChild: string | undefined;
  const run: RunFacts = { ...options, stubbedChild: () => stubbedChild, next };

  const isPart = (stage: StageExecution): boolean => stubbedIds.has(stage.parentStageId ?? '');
  /** The stub for a type is for the whole of a `bake`, and not again for each of its parts. */
  const namesOf = (stage: StageExecution): Named => (isPart(stage) ? { name: stage.name } : stage);

  function prepareJob(view: StageView, isAskedFor: boolean): Values {
    const { context, warn } = engineOf(view);
    if (jobs.size > 0)
      return configureJob(view.stage.type, context, jobs, (text) => warn('ignored-setting', text, ['parameters']));
    const reason = `no "orcaConfig" has the preconfigured job "${view.stage.type}"`;
    if (!isAskedFor) reportStub(view, { reason, lacking: 'orcaConfig' }, options);
    return {};
  }

  function stubFor(stage: StageExecution, found: Stage | undefined): BuiltinStage {
    const typeName = typeNameOf(stage.type, stage.context);
    const type = found === undefined || isBuiltin(found) ? findStageType(found?.type ?? typeName) : undefined;
    const isAskedFor = entryFor(stubs, namesOf(stage), 0) !== undefined;
    return stubStage({
      typeName: stage.type,
      type,
      run,
      isPart: isPart(stage),
      mayReadProperties: typeName === 'preconfiguredJob' && jobs.size === 0,
      begin(view) {
        stubbedIds.add(stage.id);
        next(stage.id);
        if (type?.forwardsOutputs) stubbedChild = stage.name;
        if (type === undefined && !isAskedFor) reportUnknownType(view, typeName, options);
        return typeName === 'preconfiguredJob' ? prepareJob(view, isAskedFor) : {};
      },
      stub: () => entryFor(stubs, namesOf(stage), counts.get(stage.id) ?? 0) ?? {},
    });
  }

  /** Runs a stage for real unless it meets an obstacle. Only its evaluated context shows that, so it is decided at its start. */
  function stubIfNeeded(findObstacle: FindObstacle, stage: StageExecution, real: BuiltinStage): BuiltinStage {
    const stub = plainPath ? stubFor(stage, real) : bareStub(stage.type);
    const chosen = (): BuiltinStage => (stubbedIds.has(stage.id) ? stub : real);
    return {
      builtin: true,
      type: real.type,
      canManuallySkip: real.canManuallySkip,
      prepareForRestart: real.prepareForRestart,
      prepareContext(call) {
        const obstacle = findObstacle(call, real, options);
        if (obstacle === undefined) stubbedIds.delete(stage.id);
        else stubbedIds.add(stage.id);
        if (obstacle) reportStub(call, obstacle, options);
        return chosen().prepareContext?.(call) ?? {};
      },
      get stubbed() {
        return stubbedIds.has(stage.id);
      },
      get tasks() {
        return chosen().tasks;
      },
      get cancel() {
        return chosen().cancel;
      },
      get dropsOutputs() {
        return chosen().dropsOutputs;
      },
      get whenFailed() {
        return chosen().whenFailed;
      },
    };
  }

  /** A built-in stage fails by itself where Orca does, but does not know what Deck requires. */
  function withWarnings(real: BuiltinStage): BuiltinStage {
    const type = findStageType(real.type);
    if (!type?.recommended) return real;
    return {
      ...real,
      prepareContext(call) {
        for (const problem of problemsOf(call, type, run))
          if (problem.severity === 'warning') warnOfProblem(call, problem);
        return real.prepareContext?.(call) ?? {};
      },
    };
  }

  function resolveStage(stage: StageExecution, found: Stage | undefined): Stage {
    if (entryFor(stubs, namesOf(stage), 0)) return stubFor(stage, found);
    if (found === undefined) return plainPath ? stubFor(stage, found) : bareStub(stage.type);
    if (!isBuiltin(found)) return found;
    if (found.type === 'manualJudgment') judgmentStages.set(stage.id, stage);
    if (found.type === 'pipeline') return stubIfNeeded(missingChild, stage, found);
    if (!plainPath) return found.type === 'preconfiguredWebhook' ? stubIfNeeded(missingSettings, stage, found) : found;
    if (found.type === 'checkPreconditions' && stage.context.preconditionType === 'clusterSize')
      return stubFor(stage, found);
    const isWebhook = found.type === 'webhook' || found.type === 'preconfiguredWebhook';
    return isWebhook ? stubIfNeeded(missingRoute, stage, found) : withWarnings(found);
  }

  function onEvent(event: EngineEvent): void {
    const stage = event.type === 'taskStarted' ? judgmentStages.get(event.stageId) : undefined;
    if (stage === undefined) return;
    const attempt = next(stage.id);
    const offered = judgmentOptions(stage.context);
    const given = entryFor(judgments, stage, attempt);
    if (given === undefined && !plainPath) return;
    if (given === undefined) {
      const option = offered.length > 0 ? ` with its first option, "${offered[0]}"` : '';
      notes.add(`"${stage.name}" was given no judgment, so it continued${option}.`);
    }
    const isCurrent = (): boolean => counts.get(stage.id) === attempt;
    scheduleAnswer(
      options.simulation(),
      { executionId: event.executionId, stage },
      toJudgment(given ?? {}, offered),
      isCurrent,
    );
  }

  return {
    resolveStage,
    onEvent,
    get notes() {
      return [...notes];
    },
  };
}
