import { type BuiltinStage, engineOf, visibleArtifacts } from '@org/engine';
import { mergeMaps } from '@org/expression';
import {
  StageKitError,
  type StageView,
  type Task,
  type TaskCall,
  TaskResult,
  toMillis,
  type Values,
} from '@org/stage-kit';
import { type ArtifactLookup, checkSettings } from '../../catalogue/check-settings.ts';
import {
  inContextAndOutputs,
  type SettingProblem,
  type StageResults,
  type StageType,
  type StubbedStage,
  waitsForCompletion,
} from '../../catalogue/stage-type.ts';
import { expectedArtifactsOf } from '../../catalogue/stage-types.ts';
import { propertiesOf } from './property-files.ts';
import { bindProducedArtifacts, explainUnbound, findBoundArtifact } from './stage-artifacts.ts';
import type { Stub } from './stub-tables.ts';

/** What a run knows beyond one stage. */
export interface RunFacts {
  readonly isStrategy: boolean;
  /** False when the run leaves the pipeline's expected artifacts alone. */
  readonly bindsArtifacts: boolean;
  /** The name of a stage that has started, and whose child pipeline was stubbed. */
  stubbedChild(): string | undefined;
  /** The artifacts of another pipeline's last execution, if the run was given that execution. */
  priorArtifacts(pipelineId: unknown): Values[] | undefined;
  next(name: string): number;
}

export interface StubPlan {
  readonly typeName: string;
  /** The catalogue's entry, if the type is one of Spinnaker's. */
  readonly type: StageType | undefined;
  readonly run: RunFacts;
  /** Whether the stub of another stage added this one. */
  readonly isPart: boolean;
  /** Whether Orca's config, which the run lacks, may name a property file. */
  readonly mayReadProperties: boolean;
  /** Called each time that the stage starts. Returns keys to merge into its context. */
  begin(view: StageView): Values;
  /** The stub for the stage's present run. */
  stub(): Stub;
}

function statusOf({ status, error }: Stub): NonNullable<Stub['status']> {
  return status ?? (error === undefined ? 'SUCCEEDED' : 'TERMINAL');
}

/** What is wrong with the evaluated settings of a stage. */
export function problemsOf(view: StageView, type: StageType, run: RunFacts, saved?: Values): SettingProblem[] {
  const engine = engineOf(view);
  const context = saved ? mergeMaps(saved, engine.context) : engine.context;
  const findArtifact = (id: string, includeOwn: boolean): ArtifactLookup | undefined => {
    const found = findBoundArtifact(view, id);
    if (found || !run.bindsArtifacts) return found;
    if (includeOwn && expectedArtifactsOf(type, context).some((each) => each.id === id)) return undefined;
    const child = run.stubbedChild();
    return child === undefined
      ? { missing: explainUnbound(view, id), severity: 'error' }
      : { missing: `only the child pipeline of "${child}", which was stubbed, could supply it.`, severity: 'warning' };
  };
  const hasOutput = (key: string): boolean => engine.inherited(key).length > 0;
  return checkSettings(type, context, { isStrategy: run.isStrategy, hasOutput, findArtifact });
}

export function warnOfProblem(view: StageView, { message, path }: SettingProblem): void {
  engineOf(view).warn('stage-setting', `"${view.stage.name}" ${message}`, [...path]);
}

/** Warns of doubtful settings, and returns those that fail the stage. A stub that states its status overrules them. */
function checkStage(view: StageView, { type, run, isPart, stub }: StubPlan): SettingProblem[] {
  if (type === undefined || isPart) return [];
  const { status, context } = stub();
  // A replayed stage has its settings in its stub, with the rest of its saved context.
  const problems = problemsOf(view, type, run, status && context);
  const errors = status === undefined ? problems.filter(({ severity }) => severity === 'error') : [];
  const { continuePipeline, failPipeline } = engineOf(view).context;
  // A failure that the pipeline ignores must not hide a stage that can never succeed.
  const isIgnored = continuePipeline === true || failPipeline === false;
  for (const problem of problems) if (isIgnored || !errors.includes(problem)) warnOfProblem(view, problem);
  return errors;
}

function stubbedStage(call: TaskCall, stub: Stub, { run }: StubPlan): StubbedStage {
  const engine = engineOf(call);
  const { application, spelEvaluator, stages } = engine.execution;
  return {
    name: call.stage.name,
    application,
    context: mergeMaps(engine.context, stub.context),
    given: stub.context ?? {},
    isPart: call.stage.parentStageId !== undefined,
    isV4: spelEvaluator?.toLowerCase() === 'v4',
    now: call.clock.now(),
    partContexts: () => stages.filter((stage) => stage.parentStageId === call.stage.id).map(({ context }) => context),
    inherited: (key) => engine.inherited(key)[0],
    visibleArtifacts: () => visibleArtifacts(call),
    artifactOf: (id) => findBoundArtifact(call, id)?.artifact,
    evaluate: async (values) => (await engine.evaluate(values)).result,
    next: run.next,
    note: engine.note,
  };
}

/** Where a stub's properties go: a property file's into the context and outputs, a consumed artifact's into the outputs. */
function propertyResults({ name, context, note }: StubbedStage, stub: Stub, plan: StubPlan): StageResults {
  const file = String(context.propertyFile ?? '');
  const reader = plan.type?.propertyFile;
  const properties = propertiesOf(stub, file);
  const consumes = reader === 'job' && context.consumeArtifactSource === 'artifact';
  if (reader !== undefined && !waitsForCompletion(context) && !consumes) {
    if (properties) note(`"${name}" does not wait for completion, so Orca would not read the properties of its stub.`);
    return {};
  }
  if (properties === undefined) {
    const source = consumes ? 'its consumed artifact' : file;
    if (source !== '')
      note(`"${name}" left no properties. Put the contents of ${source} under "properties" in its stub.`);
    return {};
  }
  if (reader !== undefined && file === '' && !plan.mayReadProperties) {
    if (!consumes) note(`"${name}" has no propertyFile, so Orca would not read the properties of its stub.`);
    return consumes ? { outputs: properties } : {};
  }
  if (Object.keys(properties).length > 0)
    return inContextAndOutputs(mergeMaps<unknown>(properties, { propertyFileContents: properties }));
  const isExempt = reader === undefined || file === '' || String(context.master).startsWith('travis-');
  return isExempt ? {} : { error: `The property file ${file} of "${name}" is empty, so Orca fails the stage.` };
}

async function fail(stage: StubbedStage, stub: Stub, plan: StubPlan): Promise<TaskResult> {
  const status = statusOf(stub);
  const message = stub.error ?? `Its stub has the status ${status}.`;
  const exception = stub.error === undefined ? {} : { exception: { details: { errors: [stub.error] } } };
  // A skipped task counts as a success. Only this key, which Deck sets, skips a stage that has begun.
  if (status === 'SKIPPED')
    return {
      status,
      context: mergeMaps<unknown>(exception, { manualSkip: true }, stub.context),
      outputs: stub.outputs,
      message,
    };
  const left = await plan.type?.onFailure?.(stage, status);
  const keepsProperties = plan.type?.propertyFile === 'job' && (stub.properties ?? stub.propertyFile) !== undefined;
  const properties = keepsProperties ? propertyResults(stage, stub, plan).context : undefined;
  const context = mergeMaps<unknown>(left?.context, properties, exception, stub.context);
  return { status, context, outputs: mergeMaps(left?.outputs, stub.outputs), message };
}

async function finish(call: TaskCall, plan: StubPlan): Promise<TaskResult> {
  const stub = plan.stub();
  const stage = stubbedStage(call, stub, plan);
  if (statusOf(stub) !== 'SUCCEEDED') return fail(stage, stub, plan);
  const left = (await plan.type?.onSuccess?.(stage)) ?? {};
  const properties = propertyResults(stage, stub, plan);
  const error = properties.error ?? (stub.status === undefined ? left.error : undefined);
  return {
    status: error === undefined ? 'SUCCEEDED' : 'TERMINAL',
    context: mergeMaps(left.context, properties.context, stub.context),
    outputs: mergeMaps(left.outputs, properties.outputs, stub.outputs),
    message: error,
  };
}

function stubTask(plan: StubPlan): Task {
  const leftMs = ({ elapsedMs }: TaskCall): number => toMillis(plan.stub().duration ?? 0) - elapsedMs;
  return {
    name: 'stub',
    // One poll at the end is enough, unless the stage's timeout comes sooner.
    backoff(call) {
      const limit = engineOf(call).context.stageTimeoutMs;
      const untilLimit = typeof limit === 'number' && limit > call.elapsedMs ? limit - call.elapsedMs : Infinity;
      return Math.min(leftMs(call), untilLimit);
    },
    execute(call) {
      const errors = statusOf(plan.stub()) === 'SUCCEEDED' ? checkStage(call, plan) : [];
      if (errors.length > 0)
        throw new StageKitError(errors.map(({ message }) => `"${call.stage.name}" ${message}`).join('\n'));
      return leftMs(call) > 0 ? TaskResult.running() : finish(call, plan);
    },
  };
}

function bindTask(plan: StubPlan): Task {
  return {
    name: 'bindProducedArtifacts',
    execute(call) {
      const stub = plan.stub();
      const { context } = engineOf(call);
      const properties = propertiesOf(stub, String(context.propertyFile ?? ''));
      const prior = plan.type?.binds === 'another-execution' ? plan.run.priorArtifacts(context.pipeline) : undefined;
      const reported = stub.outputs?.artifacts ?? stub.context?.artifacts ?? properties?.artifacts ?? prior;
      const bound = bindProducedArtifacts(call, plan.type, reported);
      return TaskResult.succeeded({ context: bound, outputs: bound });
    },
  };
}

function tasksOf(view: StageView, plan: StubPlan): Task[] {
  const { type } = plan;
  const { context } = engineOf(view);
  if (statusOf(plan.stub()) !== 'SUCCEEDED') return [stubTask(plan)];
  const binds = (type === undefined || type.binds !== undefined) && expectedArtifactsOf(type, context).length > 0;
  return binds ? [stubTask(plan), bindTask(plan)] : [stubTask(plan)];
}

function evaluateAllBut(keys: readonly string[]): BuiltinStage['evaluateContext'] {
  return async (context, evaluate) => {
    const spared = context.skipExpressionEvaluation === true ? keys.filter((key) => key in context) : [];
    const { result } = await evaluate(mergeMaps<unknown>(context, ...spared.map((key) => ({ [key]: [] }))));
    return mergeMaps(result, ...spared.map((key) => ({ [key]: context[key] })));
  };
}

/** The stub of one stage of an execution. It checks the stage's settings, and stores what Orca would. */
export function stubStage(plan: StubPlan): BuiltinStage {
  const { type } = plan;
  return {
    builtin: true,
    stubbed: true,
    type: plan.typeName,
    evaluateContext: type?.unevaluated && evaluateAllBut(type.unevaluated),
    prepareContext: plan.begin,
    before(view) {
      if (!type?.parts || statusOf(plan.stub()) !== 'SUCCEEDED' || view.stage.parentStageId !== undefined) return [];
      if (checkStage(view, plan).length > 0) return [];
      return { parallel: type.parts(mergeMaps(engineOf(view).context, plan.stub().context)) };
    },
    tasks: (view) => tasksOf(view, plan),
    dropsOutputs: (view) => type?.noOutput !== undefined && String(engineOf(view).context[type.noOutput]) === 'true',
  };
}

/** A stub that checks and stores nothing. */
export function bareStub(type: string): BuiltinStage {
  return { builtin: true, stubbed: true, type, tasks: [{ name: 'stub', execute: () => TaskResult.succeeded() }] };
}
