import type { Reference } from '@org/expression';
import { isFailure, type Values } from '@org/stage-kit';
import { didYouMean, formatPath, isValues } from '@org/stage-kit/runtime';
import { findStageType, typeNameOf } from '../../../catalogue/stage-types.ts';
import type { Run } from '../../../runtime/run.ts';
import type { PIPELINE_FINDINGS, Scenario } from '../../../scenarios/scenario.ts';
import {
  type Outline,
  type OutlinedStage,
  referencesIn,
  type StageInRun,
  stagesById,
  startedStages,
} from './outline.ts';
import { forksOf, isChosenFailure, type Path, type Visit } from './paths.ts';

/** Something wrong with a pipeline, as one run shows it. */
export interface Problem {
  readonly kind: (typeof PIPELINE_FINDINGS)[number];
  /** The index of the stage at fault. */
  readonly stage: number;
  /** Distinguishes problems of one kind in one stage. */
  readonly place?: string;
  readonly message: string;
  /** Its last steps. */
  readonly ending: readonly string[];
}

/** A stage that could not be judged, since it reads data that only a real run has. */
export interface Gap {
  readonly stage: number;
  /** Such as `the trigger's payload`. */
  readonly cause: string;
  /** The stage failed, so that those after it could not be judged either. */
  readonly blocks: boolean;
}

/** What one run showed, as plain data. Stages are given by their indexes. */
export interface PathReport extends Visit {
  readonly started: readonly number[];
  /** The stages that their conditions skipped. */
  readonly skipped: readonly number[];
  readonly problems: readonly Problem[];
  readonly gaps: readonly Gap[];
  /** The stage that failed the pipeline, unless the path chose that. */
  readonly failure?: { readonly stage: number; readonly message: string; readonly isMistake: boolean };
}

function valueAt(holder: unknown, path: readonly (string | number)[]): unknown {
  return path.reduce(
    (value, key) => (typeof value === 'object' && value !== null ? (value as Values)[key] : undefined),
    holder,
  );
}

/** The parts of a trigger whose keys are the sender's to choose. */
const OPEN_IN_TRIGGER =
  /^(payload|properties|buildInfo|parentExecution|artifacts|resolvedExpectedArtifacts|messageAttributes)$/;
/** What a stage's real work does not decide. */
const KNOWN_OF_A_STAGE = /^(status|name|type|refId|id|startTime|endTime)$/;

/**
 * Returns the function that names the data which an expression reads and the run could only make up or leave out.
 * With `mustBeAbsent`, a made-up value does not count: the expression fails with it, as it would with a real one.
 */
function createGapFinder(outline: Outline, start: Scenario, path: Path, run: Run, stages: readonly StageInRun[]) {
  const { trigger } = run.execution;
  const stubbed = new Set(run.stubbed);
  const ranOf = new Map(stages.map(({ stage, ran }) => [stage, ran]));
  const isGiven = ({ name, refId, type }: OutlinedStage): boolean =>
    [name, refId, type].some((key) => start.stubs?.[key] !== undefined);
  const isMadeUp = (stage: OutlinedStage): boolean =>
    stubbed.has(stage.name) && !isGiven(stage) && ranOf.get(stage)?.status === 'SUCCEEDED';
  /** The stages whose own expressions lacked data. */
  const causes = new Map<OutlinedStage, string>();
  const openStages = outline.stages.filter((stage) => {
    const type = findStageType(typeNameOf(stage.type, stage.settings));
    return (
      isMadeUp(stage) &&
      (!type?.onSuccess ||
        type.forwardsOutputs ||
        (type.propertyFile && stage.settings.propertyFile) ||
        stage.settings.consumeArtifactSource)
    );
  });

  function inTrigger(keys: readonly (string | number)[], mustBeAbsent: boolean): string | undefined {
    const [key = ''] = keys;
    if (start.trigger !== undefined || key === 'type' || key === 'parameters') return undefined;
    if (OPEN_IN_TRIGGER.test(String(key))) return `the trigger's ${key}`;
    const isAbsent = valueAt(trigger, keys) == null;
    if (isAbsent && didYouMean(String(key), Object.keys(path.trigger ?? {}))) return undefined;
    return isAbsent || !mustBeAbsent ? `the trigger's ${keys.length > 0 ? key : 'data'}` : undefined;
  }

  function inStage(
    source: OutlinedStage,
    { path: keys, via = '' }: Reference,
    mustBeAbsent: boolean,
  ): string | undefined {
    if (!isMadeUp(source) || /judge?ment|Exists/.test(via) || KNOWN_OF_A_STAGE.test(String(keys[0])))
      return causes.get(source);
    const ran = ranOf.get(source);
    const missing = keys.findIndex((_key, index) => valueAt(ran, keys.slice(0, index + 1)) == null);
    const holder = valueAt(ran, keys.slice(0, missing));
    const isMisspelt =
      missing >= 0 && isValues(holder) && didYouMean(String(keys[missing]), Object.keys(holder)) !== '';
    const isList = Array.isArray(valueAt(ran, keys)) || via !== 'stage';
    return !isMisspelt && (missing >= 0 || isList || !mustBeAbsent) ? `the results of "${source.name}"` : undefined;
  }

  function causeOf(reference: Reference, reader: OutlinedStage, mustBeAbsent: boolean): string | undefined {
    const { kind, name, path: keys } = reference;
    const sources = outline.sourcesOf(reference);
    if (kind === 'function')
      return /FromUrl$|^fromUrl|^pipelineId/.test(name) && start.http === undefined
        ? `what #${name} fetches`
        : undefined;
    if (kind === 'parameter') {
      const declared = outline.parameters.find((parameter) => parameter.name === name);
      const isFilled = declared?.options.length === 0 && !declared.default && start.parameters?.[name] === undefined;
      return isFilled && (declared.required || !mustBeAbsent) && !declared.values.length
        ? `the parameter "${name}"`
        : undefined;
    }
    if (kind !== 'name') return sources.map((source) => inStage(source, reference, mustBeAbsent)).find(Boolean);
    if (sources.length > 0) return sources.map((source) => causes.get(source)).find(Boolean);
    if (name === 'trigger') return inTrigger(keys, mustBeAbsent);
    if (name === 'execution') return keys[0] === 'trigger' ? inTrigger(keys.slice(1), mustBeAbsent) : undefined;
    if (name === 'scmInfo' || name === 'buildInfo') return inTrigger(['buildInfo'], mustBeAbsent);
    if (name === 'parameters' || name === 'templateVariables' || name in reader.settings) return undefined;
    // A webhook's later settings read its own reply.
    if (name === 'webhook' && isMadeUp(reader)) return `the results of "${reader.name}"`;
    const began = ranOf.get(reader)?.startTime ?? Infinity;
    const source = openStages.findLast((stage) => stage !== reader && (ranOf.get(stage)?.endTime ?? 0) <= began);
    return source && `the results of "${source.name}"`;
  }

  return (references: readonly Reference[], reader: OutlinedStage, mustBeAbsent: boolean): string | undefined => {
    const cause = references.map((reference) => causeOf(reference, reader, mustBeAbsent)).find(Boolean);
    if (cause !== undefined) causes.set(reader, cause);
    return cause;
  };
}

/** Failures that another value of the same type could avoid, so that a sample proves nothing. */
const DEPENDS_ON_THE_VALUE = /There is no index|does not lie within|is not a number|#\w+ failed/;

/** What the expression in a warning refers to. The warning quotes it, where the stage may have copied it elsewhere. */
function referencesInWarning(message: string, kind: string, stage: OutlinedStage): Reference[] {
  if (kind === 'condition-failed') return referencesIn([stage.condition, stage.preconditions]);
  const quoted = /stayed as the text ("(?:[^"\\]|\\.)*")/.exec(message)?.[1];
  return quoted === undefined ? [...stage.references] : referencesIn(JSON.parse(quoted));
}

function ignoredFailure({ stage, ran }: StageInRun): Problem {
  const setting = ran.status === 'STOPPED' ? 'failPipeline is false' : 'continuePipeline is true';
  const ending = [
    `"${stage.name}" ends as ${ran.status}, since ${setting}.`,
    'The pipeline ends as SUCCEEDED, so whatever waits for it goes on.',
  ];
  return {
    kind: 'ignored-failure',
    stage: stage.index,
    message: `"${stage.name}" fails, yet the pipeline succeeds.`,
    ending,
  };
}

/** Reads from the run of a path all that the search needs. */
export function reportPath(outline: Outline, start: Scenario, path: Path, run: Run): PathReport {
  const byId = stagesById(outline, run);
  const stages = [...byId.values()];
  const started = startedStages(outline, run, byId);
  const findGap = createGapFinder(outline, start, path, run, stages);
  const chosen = new Set(
    path.choices.flatMap((choice) => (isChosenFailure(choice) && 'stage' in choice ? choice.stage.index : [])),
  );
  const parentIds = new Map(run.execution.stages.map(({ id, parentStageId }) => [id, parentStageId ?? id]));
  const problems: Problem[] = [];
  const gaps: Gap[] = [];
  const reported = new Set<string>();

  for (const { kind, stageId = '', path: keys = [], message } of run.warnings) {
    const found = byId.get(stageId);
    if (found === undefined || (kind !== 'unresolved-expression' && kind !== 'condition-failed')) continue;
    const { stage, ran } = found;
    // A stage that was cut short lacks the results of its own that its expressions may read.
    if (start.expect?.warnings?.includes(kind) || ran.status === 'CANCELED' || chosen.has(stage.index)) continue;
    const place = formatPath(keys);
    // A stage may copy a setting, as a deploy does its manifests. That is still one expression.
    const failure = `${stageId} ${message.replace(place, '')}`;
    if (reported.has(failure)) continue;
    reported.add(failure);
    const references = referencesInWarning(message, kind, stage);
    // No data would make up for a name that nothing defines.
    const isCertain = references.some(
      (each) =>
        each.kind === 'stage' &&
        !each.guarded &&
        outline.sourcesOf(each).length === 0 &&
        !run.execution.stages.some(({ name }) => name === each.name),
    );
    const cause = isCertain ? undefined : findGap(references, stage, !DEPENDS_ON_THE_VALUE.test(message));
    const summary = `An expression of "${stage.name}" fails${place && ` in ${place}`}.`;
    if (cause) gaps.push({ stage: stage.index, cause, blocks: false });
    else
      problems.push({
        kind: 'expression-fails',
        stage: stage.index,
        place,
        message: summary,
        ending: [`In "${stage.name}": ${message}`],
      });
  }

  const skipped = stages.filter(({ ran }) => ran.status === 'SKIPPED');
  const failed = started.filter(({ stage, ran }) => isFailure(ran.status) && !chosen.has(stage.index));
  for (const { stage, ran } of [...failed, ...skipped]) {
    const blocks = ran.status !== 'SKIPPED';
    // Most stages go on after a failed expression, so that is not why they failed.
    const mayEndForIt = !blocks || ran.context.failOnFailedExpressions === true || stage.type === 'checkPreconditions';
    if (mayEndForIt && problems.some((problem) => problem.stage === stage.index)) continue;
    const cause = findGap(blocks ? stage.references : referencesIn(stage.condition), stage, false);
    if (cause) gaps.push({ stage: stage.index, cause, blocks });
  }
  const succeeded = run.status === 'SUCCEEDED';
  // A precondition that does not hold is the usual way to leave a branch out.
  const ignored = stages.filter(
    ({ stage, ran }) => succeeded && isFailure(ran.status) && stage.type !== 'checkPreconditions',
  );

  const ending = run.events.find((event) => event.type === 'stageEnded' && event.status === 'TERMINAL');
  const culprit = ending?.type === 'stageEnded' ? byId.get(parentIds.get(ending.stageId) ?? '') : failed[0];
  const { message = `It ends as ${run.status}.`, usage = false } = run.error ?? {};
  return {
    succeeded,
    forks: forksOf(outline, run, started),
    started: started.map(({ stage }) => stage.index),
    skipped: skipped.map(({ stage }) => stage.index),
    problems: [...problems, ...ignored.map(ignoredFailure)],
    gaps,
    failure:
      (!succeeded || usage) && culprit && !chosen.has(culprit.stage.index)
        ? { stage: culprit.stage.index, message, isMistake: usage }
        : undefined,
  };
}
