// Turns a saved execution into a scenario: which stages run again, and the stubs, judgments and events for the rest.
import { isMap, toPlain } from '@org/expression';
import {
  formatDuration,
  isComplete,
  isFailure,
  type Stage,
  type StageExecution,
  toMillis,
  type Values,
} from '@org/stage-kit';
import { settingsOf } from '../../harness/stage-execution.ts';
import type { TimedEvent } from '../../runtime/options.ts';
import type { Judgment, Stub } from '../../runtime/stubs/stub-tables.ts';
import type { ExpectedStage, Scenario } from '../../scenarios/scenario.ts';
import { type SavedExecution, timeTaken } from './saved-execution.ts';

/** The user's own stages, by type. */
type OwnStages = ReadonlyMap<string, Stage>;

/** Orca's stages that depend on nothing but the execution and the clock. */
const SELF_CONTAINED = ['wait', 'waitUntil', 'noop', 'evaluateVariables', 'checkPreconditions'];

/** The settings that Orca itself reads, whatever the stage's type. */
const ORCA_SETTINGS = [
  'alias',
  'parameterValues',
  'failPipeline',
  'continuePipeline',
  'completeOtherBranchesThenFail',
  'stageEnabled',
  'stageTimeoutMs',
  'failOnFailedExpressions',
  'restrictExecutionDuringTimeWindow',
  'restrictedExecutionWindow',
];

/** What Orca, or a person through it, adds to a context during a run. */
const TRACES = [
  'exception',
  'expressionEvaluationSummary',
  'judgmentStatus',
  'judgmentInput',
  'lastModifiedBy',
  'manualSkip',
  'restartDetails',
  'startTime',
];

const keep = (values: Values, wanted: (key: string) => boolean): Values =>
  Object.fromEntries(Object.entries(values).filter(([key]) => wanted(key)));

function queriesTheCloud({ context: { preconditions } }: StageExecution): boolean {
  return Array.isArray(preconditions) && preconditions.some((each) => isMap(each) && each.type === 'clusterSize');
}

/** Whether a replay runs a stage again, and does not take its result from the saved execution. */
function runsAgain(stage: StageExecution, own: OwnStages): boolean {
  const { type, status, context } = stage;
  if (context.manualSkip === true || context.skipRemainingWait === true) return false;
  if (own.has(type) || type === 'manualJudgment') return true;
  const isUnderWay = status !== 'NOT_STARTED' && !isComplete(status);
  return SELF_CONTAINED.includes(type) && !isUnderWay && !queriesTheCloud(stage);
}

/** Whether a stage got as far as its own work. One that a condition skipped did not. */
export function began({ status, context }: StageExecution): boolean {
  const wasDisabled = status === 'SKIPPED' && context.stageEnabled != null && context.manualSkip !== true;
  return status !== 'NOT_STARTED' && !wasDisabled;
}

/** What a stage that is not run again leaves in its context, apart from the settings that its pipeline has. */
function resultsOf({ context }: StageExecution, definition: Values): Values {
  return keep(
    context,
    (key) => !Object.hasOwn(definition, key) && !ORCA_SETTINGS.includes(key) && !TRACES.includes(key),
  );
}

/** The stage as its pipeline would have had it, as far as its evaluated context shows. */
function definitionOf(stage: StageExecution, own: OwnStages): Values {
  const { type, name, refId, requisiteStageRefIds, context } = stage;
  const code = own.get(type);
  const identity = { type, name, refId, requisiteStageRefIds };
  const orcas = keep(context, (key) => ORCA_SETTINGS.includes(key));
  if (began(stage) && !runsAgain(stage, own)) return { ...identity, ...keep(orcas, (key) => key !== 'stageTimeoutMs') };
  const settings = code ? { ...orcas, ...settingsOf(stage, code) } : keep(context, (key) => !TRACES.includes(key));
  return { ...identity, ...settings, ...identity };
}

/** How much longer than it did a stage goes on, where something other than itself is to end it or nothing has yet. */
const UNFINISHED_MS = toMillis('1d');

/** A failure is replayed as the failure itself, so that the pipeline's own option for it decides again. */
function statusOf({ status, context }: StageExecution): Stub['status'] {
  const wasSoftened =
    status === 'FAILED_CONTINUE'
      ? context.continuePipeline === true
      : status === 'STOPPED' && context.failPipeline === false;
  return wasSoftened ? 'TERMINAL' : (status as Stub['status']);
}

function errorOf({ context }: StageExecution): string {
  const { errors, error } = (context.exception as { details?: Values } | undefined)?.details ?? {};
  const text = Array.isArray(errors) && errors.length > 0 ? errors.join('; ') : error;
  return typeof text === 'string' ? text : 'It failed in the saved execution, which gives no reason.';
}

const unlessEmpty = (values: Values): Values | undefined => (Object.keys(values).length > 0 ? values : undefined);

/** Orca reads `completeOtherBranchesThenFail` on synthetic stages too. A stub has none, so it takes their option over. */
function optionOfParts({ stages }: SavedExecution, stage: StageExecution): Values {
  if (stage.status !== 'STOPPED' || stage.context.completeOtherBranchesThenFail === true) return {};
  const family = new Set([stage]);
  for (const { id } of family) for (const part of stages) if (part.parentStageId === id) family.add(part);
  const failsLater = [...family].some(
    ({ status, context }) => status === 'STOPPED' && context.completeOtherBranchesThenFail === true,
  );
  return failsLater ? { completeOtherBranchesThenFail: true } : {};
}

function stubOf(saved: SavedExecution, stage: StageExecution, definition: Values): Stub {
  if (!isComplete(stage.status))
    return { status: 'SUCCEEDED', duration: formatDuration(saved.lastTime - saved.startTime + UNFINISHED_MS) };
  // Orca counts a stage whose tasks were skipped as a success, so an event has to skip it.
  if (stage.status === 'SKIPPED')
    return { status: 'SUCCEEDED', duration: formatDuration(UNFINISHED_MS + timeTaken(saved, stage)) };
  const wasCutShort = stage.status === 'CANCELED' && saved.canceled === true;
  const status = statusOf(stage);
  return {
    status,
    duration: formatDuration(timeTaken(saved, stage) + (wasCutShort ? UNFINISHED_MS : 0)),
    error: isFailure(stage.status) ? errorOf(stage) : undefined,
    context: unlessEmpty({ ...resultsOf(stage, definition), ...optionOfParts(saved, stage) }),
    outputs: unlessEmpty(stage.outputs),
  };
}

/** The stubs of `bake` and `deploy` add a stage for each region, from which later stages read images and groups. */
function partStubsOf(saved: SavedExecution, { id, type }: StageExecution): [string, Stub][] {
  const hasParts = type === 'bake' || type === 'deploy';
  const parts = saved.stages.filter(
    (part) => hasParts && part.parentStageId === id && /^(Bake|Deploy) in /.test(part.name),
  );
  return parts.map((part) => [part.name, { context: resultsOf(part, {}), outputs: unlessEmpty(part.outputs) }]);
}

/** Skips a stage, as a person or an expired start time did. `key` names it in the pipeline. */
function skipOf({ startTime, lastTime }: SavedExecution, stage: StageExecution, key: string): TimedEvent {
  const at = formatDuration(Math.max(0, (stage.endTime ?? lastTime) - startTime));
  return { at, action: 'patch', stage: key, context: { manualSkip: true }, user: stage.lastModified?.user };
}

function judgmentOf(saved: SavedExecution, stage: StageExecution): Judgment {
  const { judgmentStatus, judgmentInput, lastModifiedBy = stage.lastModified?.user } = stage.context;
  const decision = String(judgmentStatus).toLowerCase();
  if (decision !== 'continue' && decision !== 'stop') return { decision: 'none' };
  const textOf = (value: unknown): string | undefined => (value == null || value === '' ? undefined : String(value));
  return {
    decision,
    input: textOf(judgmentInput),
    user: textOf(lastModifiedBy),
    after: formatDuration(timeTaken(saved, stage)),
  };
}

/** What people did that still shows: a cancel, or a pause that has not ended. */
function eventsOf(saved: SavedExecution): TimedEvent[] {
  const { status, canceled, canceledBy, cancellationReason, paused, startTime, lastTime } = saved;
  const at = (time: number): string => formatDuration(Math.max(0, time - startTime));
  if (status === 'PAUSED')
    return [{ at: at(Number(paused?.pauseTime ?? lastTime)), action: 'pause', user: paused?.pausedBy ?? undefined }];
  if (status !== 'CANCELED' || !canceled) return [];
  const ends = saved.topLevel.flatMap((stage) => (stage.status === 'CANCELED' ? (stage.endTime ?? []) : []));
  const time = ends.reduce((one, other) => Math.min(one, other), lastTime);
  return [{ at: at(time), action: 'cancel', user: canceledBy ?? undefined, reason: cancellationReason ?? undefined }];
}

/** A stage of the saved execution, and the one of the pipeline that takes its place. Either may be missing. */
export interface Pair {
  readonly saved?: StageExecution;
  readonly definition?: Values;
  /** What names it in the scenario: its name, or its refId where the name is shared. */
  readonly key: string;
  readonly runsAgain: boolean;
}

interface ReplayPlan {
  readonly scenario: Scenario;
  readonly pairs: readonly Pair[];
}

function rebuildPipeline(saved: SavedExecution, own: OwnStages): Values {
  const { application, name, pipelineConfigId: id, spelEvaluator, templateVariables } = saved;
  return {
    application,
    name,
    id,
    spelEvaluator,
    templateVariables,
    stages: saved.topLevel.map((stage) => definitionOf(stage, own)),
  };
}

/** A stage is known by its name, or else, as after a renaming, by its refId and type. */
function pairUp(stages: readonly StageExecution[], pipeline: Values, own: OwnStages): Pair[] {
  const definitions = (Array.isArray(pipeline.stages) ? pipeline.stages : []).filter(isMap);
  const names = definitions.map((each) => String(each.name ?? each.type));
  const unpaired = new Set(stages);
  const partners = new Map<number, StageExecution>();
  const rules = [
    (stage: StageExecution, index: number) => stage.name === names[index] && stage.refId === definitions[index]?.refId,
    (stage: StageExecution, index: number) => stage.name === names[index],
    (stage: StageExecution, index: number) =>
      stage.refId === definitions[index]?.refId && stage.type === definitions[index]?.type,
  ];
  for (const fits of rules) {
    for (const index of definitions.keys()) {
      const partner = partners.has(index) ? undefined : [...unpaired].find((stage) => fits(stage, index));
      if (partner && unpaired.delete(partner)) partners.set(index, partner);
    }
  }
  const pairs = definitions.map((definition, index): Pair => {
    const [saved, name = ''] = [partners.get(index), names[index]];
    const key = names.indexOf(name) === names.lastIndexOf(name) ? name : String(definition.refId);
    return { saved, definition, key, runsAgain: !saved || runsAgain({ ...saved, type: String(definition.type) }, own) };
  });
  return [...pairs, ...[...unpaired].map((saved) => ({ saved, key: saved.name, runsAgain: false }))];
}

function expectationOf({ status, outputs }: StageExecution, pair: Pair): ExpectedStage | StageExecution['status'] {
  return pair.runsAgain && Object.keys(outputs).length > 0 ? { status, outputs: toPlain(outputs) } : status;
}

/** The scenario that does again what an execution did: with its own pipeline, or with a changed one. */
export function planReplay(saved: SavedExecution, own: OwnStages, changed?: Values): ReplayPlan {
  const pipeline = changed ?? rebuildPipeline(saved, own);
  const pairs = pairUp(saved.topLevel, pipeline, own);

  function table<Entry>(
    entryOf: (stage: StageExecution, definition: Values, pair: Pair) => Entry | false,
  ): Record<string, Entry> | undefined {
    const entries = pairs.flatMap((pair) => {
      const entry = pair.saved && pair.definition && entryOf(pair.saved, pair.definition, pair);
      return entry ? [[pair.key, entry] as const] : [];
    });
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  }

  const stubbed = pairs.flatMap(({ saved: stage, definition, key, runsAgain: isReal }) =>
    stage && definition && !isReal && began(stage) ? { stage, definition, key } : [],
  );
  const stubs = stubbed.flatMap(({ stage, definition, key }) => [
    [key, stubOf(saved, stage, definition)] as const,
    ...(definition.type === stage.type ? partStubsOf(saved, stage) : []),
  ]);
  const skips = stubbed.flatMap(({ stage, key }) => (stage.status === 'SKIPPED' ? skipOf(saved, stage, key) : []));
  const events = [...skips, ...eventsOf(saved)];
  const scenario: Scenario = {
    name: `${saved.name} as in ${saved.id ?? 'its saved execution'}`,
    run: pipeline,
    executionId: saved.id ?? undefined,
    startTime: new Date(saved.startTime).toISOString(),
    trigger: saved.trigger ?? undefined,
    stubs: stubs.length > 0 ? Object.fromEntries(stubs) : undefined,
    judgments: table(
      (stage, { type }, pair) =>
        type === 'manualJudgment' && pair.runsAgain && began(stage) && judgmentOf(saved, stage),
    ),
    events: events.length > 0 ? events : undefined,
    stopAt: isComplete(saved.status) ? undefined : formatDuration(saved.lastTime - saved.startTime),
    expect: { status: saved.status, stages: table((stage, _definition, pair) => expectationOf(stage, pair)) },
  };
  return { scenario, pairs };
}
