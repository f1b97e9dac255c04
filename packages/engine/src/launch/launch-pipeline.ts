import { type Execution, UsageError, type Values } from '@org/core';
import { didYouMean } from '@org/core/runtime';
import { getKey, isMap, mergeMaps, setKey } from '@org/expression';
import { inGraphOrder } from '@org/expression/basics';
import { expressionEnvironment } from '../evaluation/environment.ts';
import type { EngineOptions, StartOptions } from '../ports/engine.ts';
import type { WarningKind } from '../ports/events.ts';
import { UnboundArtifactError, mapsIn } from './artifacts.ts';
import { evaluateExpectedArtifacts, fireTrigger } from './echo.ts';
import { evaluateAtLaunch, storedForm } from './evaluate-at-launch.ts';
import { readStages, toExecution } from './to-execution.ts';
import { resolveTriggerArtifacts } from './trigger-artifacts.ts';

/** Where two declarations share a name, as a template's and its config's may, the first one's default wins. */
function withDefaults(pipeline: Values, given: Values): Values {
  const parameters = mergeMaps(given);
  for (const declared of mapsIn(pipeline.parameterConfig)) {
    const name = String(declared.name);
    if (!Object.hasOwn(parameters, name)) setKey(parameters, name, declared.default ?? null);
  }
  return parameters;
}

function problemWith(declared: Values, value: unknown): string | undefined {
  const name = String(declared.name);
  if (value == null || value === '') {
    return declared.required === true ? `The required parameter "${name}" has no value and no default.` : undefined;
  }
  const options = mapsIn(declared.options).map((option) => String(option.value));
  if (declared.hasOptions !== true || options.length === 0 || options.includes(String(value))) return undefined;
  return `The value of the parameter "${name}" is not one of its options: ${options.join(', ')}.`;
}

/** What Deck's form would not let through. Orca itself checks none of it, and starts the pipeline. */
function parameterProblems(pipeline: Values, parameters: Values): string[] {
  const declarations = mapsIn(pipeline.parameterConfig);
  const names = declarations.map(({ name }) => String(name));
  const problems = declarations.map((declared) => problemWith(declared, getKey(parameters, String(declared.name))));
  for (const name of Object.keys(parameters)) {
    const suggestion = names.includes(name) ? '' : didYouMean(name, names);
    if (suggestion) problems.push(`The pipeline declares no parameter "${name}".${suggestion}`);
  }
  return [...new Set(problems)].filter((problem) => problem !== undefined);
}

export interface LaunchOptions extends Pick<EngineOptions, 'wiring' | 'clock' | 'random' | 'http' | 'expressions'> {
  /** The id of the execution. */
  readonly id: string;
  /** A manual trigger by default. */
  readonly trigger?: Values;
  /** Returns the id of each stage in turn. By default they derive from the execution's. */
  readonly newId?: () => string;
  /**
   * What becomes of expected artifacts. `resolve`, the default, matches them against the trigger's. `assume` does so
   * too, but makes them up where the trigger has none.
   */
  readonly artifacts?: 'resolve' | 'assume' | 'ignore';
  /** The pipeline's previous execution, in which `usePriorArtifact` looks. */
  readonly priorExecution?: Execution;
}

/** An execution that is ready for `engine.start(launch.execution, launch)`. */
export interface Launch extends StartOptions {
  readonly execution: Execution;
  /** What was assumed, and explanations of surprising behaviour. */
  readonly notes: readonly string[];
}

function checkFitness(pipeline: Values, { trigger }: LaunchOptions, notes: string[]): void {
  const name = pipeline.name == null ? 'The pipeline' : `The pipeline "${String(pipeline.name)}"`;
  if (pipeline.type === 'templatedPipeline' || (pipeline.schema === 'v2' && pipeline.template != null)) {
    throw new UsageError(`${name} is the config of a template. Give its template too.`);
  }
  if (pipeline.disabled !== true) return;
  const problem = `${name} is disabled, so Orca would not start it.`;
  // People test a pipeline before they enable it, but a disabled child fails its parent.
  if (isChild(trigger)) throw new UsageError(problem);
  notes.push(problem);
}

/** A launch in progress. */
interface Launching {
  readonly pipeline: Values;
  readonly options: LaunchOptions;
  readonly notes: string[];
  readonly warnings: { kind: WarningKind; message: string }[];
}

const isChild = (trigger: Values | undefined): boolean => trigger?.parentPipelineStageId !== undefined;

/** The trigger as Orca receives it. Every launch comes through Echo, except that of a child pipeline. */
async function receiveTrigger({ pipeline, options, notes, warnings }: Launching): Promise<Values> {
  const given = options.trigger ?? (isMap(pipeline.trigger) ? pipeline.trigger : {});
  const parameters = given.parameters ?? {};
  if (!isMap(parameters)) throw new UsageError('The "parameters" of a trigger must be a map of names to values.');
  const event = mergeMaps<unknown>(given, {
    type: given.type || 'manual',
    user: given.user || '[anonymous]',
    parameters,
  });
  if (isChild(event) || event.type === 'manual') return event;
  const hasAssumedArtifacts = options.artifacts === 'assume' && mapsIn(event.artifacts).length === 0;
  const fired = hasAssumedArtifacts ? mergeMaps<unknown>(event, { artifacts: undefined }) : event;
  const { trigger, mismatch, notes: assumed = [] } = await fireTrigger(pipeline, fired);
  notes.push(...assumed);
  if (mismatch !== undefined) warnings.push({ kind: 'trigger-mismatch', message: mismatch });
  return trigger;
}

/** Adds the parameters' defaults and the bound artifacts. */
function completeTrigger({ pipeline, options, notes }: Launching, received: Values): Values {
  const trigger = mergeMaps<unknown>(received, { parameters: withDefaults(pipeline, received.parameters as Values) });
  if (options.artifacts === 'ignore') return trigger;
  // Echo fills in no defaults, but for a manual start Deck's form has done so.
  const seenByEcho = received.type === 'manual' ? trigger : received;
  const expectedArtifacts =
    isChild(trigger) || options.expressions === false
      ? pipeline.expectedArtifacts
      : evaluateExpectedArtifacts(pipeline, seenByEcho, expressionEnvironment(options));
  const bound = resolveTriggerArtifacts({ ...pipeline, expectedArtifacts }, trigger, {
    assume: options.artifacts === 'assume' && mapsIn(options.trigger?.artifacts).length === 0,
    priorExecution: options.priorExecution,
    note: (message) => notes.push(message),
  });
  return mergeMaps(trigger, bound);
}

/** Orca ignores a requisite that no stage has, and never starts a stage that has only such requisites. */
function problemsOfRefIds({ stages }: Execution): string[] {
  const owners = new Map(stages.toReversed().map((stage) => [stage.refId, stage]));
  const linked = stages.map(({ name, refId, requisiteStageRefIds: all }) => ({
    name,
    refId,
    requisiteStageRefIds: all.filter((each) => owners.has(each)),
    missing: all.filter((each) => !owners.has(each)),
  }));
  const broken = linked.flatMap(({ name, requisiteStageRefIds: found, missing }) => {
    const consequence = found.length > 0 ? 'Orca ignores it' : 'it can never start';
    return missing.map(
      (each) => `Stage "${name}" waits for the refId "${each}", which no stage has, so ${consequence}.`,
    );
  });
  const shared = stages
    .filter((stage) => owners.get(stage.refId) !== stage)
    .map(({ name, refId }) => `Stage "${name}" has the refId "${refId}", as has "${owners.get(refId)?.name}".`);
  const ordered = new Set(inGraphOrder(linked));
  const cyclic = linked
    .filter((stage) => !ordered.has(stage))
    .slice(0, 1)
    .map(({ name }) => `Stage "${name}" can never start: its "requisiteStageRefIds" lead into a cycle.`);
  return [...broken, ...shared, ...cyclic];
}

async function launchWith({ pipeline, options, notes, warnings }: Launching, trigger: Values): Promise<Launch> {
  const whole = mergeMaps<unknown>(pipeline, { stages: readStages(pipeline), trigger });
  const environment = expressionEnvironment(options, (message) => warnings.push({ kind: 'restricted-url', message }));
  const result = options.expressions === false ? undefined : await evaluateAtLaunch(whole, trigger, environment);

  const { id, newId } = options;
  const stageId = (index: number): string => newId?.() ?? `${id}-${index + 1}`;
  const execution = toExecution(storedForm(result?.evaluated ?? whole), id, options.clock.now(), stageId);
  const problems = parameterProblems(pipeline, execution.trigger.parameters ?? {});
  for (const { name, startTimeExpiry } of readStages(pipeline)) {
    if (typeof startTimeExpiry !== 'number') continue;
    const message = `The startTimeExpiry of "${String(name)}" is a number. Orca starts the pipeline only if it is text.`;
    warnings.push({ kind: 'stage-setting', message });
  }
  const fixed = [...(result?.fixed ?? [])];
  return {
    execution,
    notes: [...new Set([...notes, ...(result?.notes ?? [])])],
    warnings: [
      ...warnings,
      ...problems.map((message) => ({ kind: 'parameter' as const, message })),
      ...problemsOfRefIds(execution).map((message) => ({ kind: 'broken-ref-id' as const, message })),
    ],
    fixedAtLaunch: new Map(fixed.map(([index, expressions]) => [execution.stages[index]?.id ?? '', expressions])),
  };
}

/**
 * Turns a pipeline and a trigger into an execution as Echo and Orca do: it fills in parameters, binds expected
 * artifacts and evaluates what can be known at launch. Neither is changed. Rejects with a `UsageError` where Orca would
 * refuse. A child pipeline whose artifacts cannot be bound is returned as a failed execution, which its parent sees.
 */
export async function launchPipeline(pipeline: Values, options: LaunchOptions): Promise<Launch> {
  const launching: Launching = { pipeline, options, notes: [], warnings: [] };
  checkFitness(pipeline, options, launching.notes);
  const received = await receiveTrigger(launching);
  try {
    return await launchWith(launching, completeTrigger(launching, received));
  } catch (error) {
    if (!(error instanceof UnboundArtifactError) || !isChild(received)) throw error;
    const launch = await launchWith(launching, received);
    const cancellationReason = `Failed on startup: ${error.message}`;
    Object.assign(launch.execution, { status: 'TERMINAL', canceled: true, canceledBy: 'system', cancellationReason });
    return launch;
  }
}
