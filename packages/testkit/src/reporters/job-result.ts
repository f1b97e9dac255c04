import { statSync } from 'node:fs';
import { UsageError } from '@org/core/basics';
import type { EventOf } from '@org/engine';
import { FileError, isModuleName } from '@org/loader';
import type { Values } from '@org/stage-kit';
import { templateFor } from '../documents/find-template.ts';
import { type Item, type KnownItem, readContents, readItems } from '../documents/read-contents.ts';
import type { Run } from '../runtime/run.ts';
import type { Job } from '../scenarios/job.ts';
import type { FailedExpectation, ScenarioResult } from '../scenarios/scenario.ts';
import { shownPath } from '../terminal/text.ts';

/** One reason why a run did not pass, or one warning. */
export interface Problem extends Place {
  readonly message: string;
  readonly diff?: string;
}

/** What came of a job, or of a file that gave none. */
export interface JobResult extends Pick<Job, 'file' | 'name'> {
  /** `error` is bad input, found before the run or by a task. */
  readonly verdict: 'passed' | 'failed' | 'error';
  readonly problems: readonly Problem[];
  readonly warnings: readonly Problem[];
  /** Real time. */
  readonly seconds: number;
  /** Absent when the run could not start or end. */
  readonly result?: ScenarioResult;
  readonly placeOf?: PlaceFinder;
}

/** A line of a user's file. */
interface Place {
  readonly file: string;
  readonly line?: number;
}

/** Finds a stage, or a value in its context, in the file that it came from. */
type PlaceFinder = (stageId: string, path: readonly (string | number)[]) => Place | undefined;

export function showPlace({ file, line }: Place): string {
  return line === undefined ? file : `${file}:${line}`;
}

function writtenPipeline({ scenario: { run, pipeline } }: Job): KnownItem | undefined {
  if (typeof run !== 'string' || isModuleName(run) || !statSync(run, { throwIfNoEntry: false })?.isFile())
    return undefined;
  const contents = readContents(run);
  const items = contents.kind === 'data' ? contents.items : [];
  return items.find(({ data }) => pipeline === undefined || data.name === pipeline || data.id === pipeline);
}

type StageFinder = (path: readonly (string | number)[]) => Place;

function stagesIn(item: Item, file: string, ...root: string[]): [string, StageFinder][] {
  const stages = root.reduce<unknown>((holder, key) => (holder as Values | undefined)?.[key], item.data) ?? [];
  return (stages as Values[]).map(({ refId }, index) => [
    String(refId),
    (path) => ({ file, line: item.locate([...root, index, ...path]).line }),
  ]);
}

function templateStages(config: Item, { scenario: { template = [] } }: Job): [string, StageFinder][] {
  const sources: unknown[] = [template].flat();
  if (!sources.every((source) => typeof source === 'string')) return [];
  const used = templateFor(
    config,
    sources.flatMap((file) => readItems(file, 'template')),
  );
  return stagesIn(used, shownPath(used.file), 'pipeline', 'stages');
}

/** By refId. A stage of a template's config takes the place of the template's. */
function writtenStages(job: Job): Map<string, StageFinder> {
  const item = writtenPipeline(job);
  if (item === undefined) return new Map();
  const inherited = item.kind === 'templateConfig' ? templateStages(item, job) : [];
  return new Map([...inherited, ...stagesIn(item, job.file, 'stages')]);
}

function createFinder(job: Job, run: Run): PlaceFinder {
  const written = writtenStages(job);
  const refIds = new Map(run.execution.stages.map(({ id, refId }) => [id, refId]));
  const { origin, context = {} } = job.scenario;
  return (stageId, path) => {
    const find = written.get(refIds.get(stageId) ?? '');
    if (find) return find(path);
    if (!origin || !Object.hasOwn(context, path[0] ?? '')) return undefined;
    return { file: shownPath(origin.file), line: origin.locate(['context', ...path]).line };
  };
}

/** Reads nothing until a place is asked for, which in a clean run is never. */
function placesIn(job: Job, run: Run): PlaceFinder {
  let finder: PlaceFinder | undefined;
  return (stageId, path) => (finder ??= createFinder(job, run))(stageId, path);
}

function placeOfError({ error, execution }: Run, placeOf: PlaceFinder): Place | undefined {
  if (error?.site) return { file: shownPath(error.site.file), line: error.site.line };
  const stage = error && execution.stages.find(({ name }) => name === error.stage);
  return stage && placeOf(stage.id, []);
}

/** The outcome of a job that threw. Anything but bad input is a bug of ours, and keeps its stack. */
export function resultOfError({ file, name }: Pick<Job, 'file' | 'name'>, error: unknown, seconds = 0): JobResult {
  const unexpected = `testkit failed unexpectedly.\n${(error instanceof Error && error.stack) || String(error)}`;
  const problem: Problem =
    error instanceof FileError
      ? { file: shownPath(error.file), line: error.line, message: error.message }
      : { file, message: error instanceof UsageError ? error.message : unexpected };
  return { file, name, verdict: 'error', problems: [problem], warnings: [], seconds };
}

/** Whether a run passed and, if not, why and where. With `strict`, a warning that its scenario does not expect fails it. */
export function judgeRun(
  job: Job,
  result: ScenarioResult,
  { strict = false, seconds = 0, strayErrors = [] as readonly string[] },
): JobResult {
  const { file, name } = job;
  const { run, passed, failures } = result;
  const placeOf = placesIn(job, run);
  const fromWarning = ({ kind, stage, stageId = '', message, path = [] }: EventOf<'warning'>): Problem => ({
    ...(placeOf(stageId, path) ?? { file }),
    message: stage === undefined ? `${kind}: ${message}` : `${kind} in "${stage}": ${message}`,
  });
  const fromFailure = (failure: FailedExpectation): Problem => ({
    ...(failure.file
      ? { file: shownPath(failure.file), line: failure.line }
      : (placeOfError(run, placeOf) ?? { file })),
    message: failure.message,
    diff: failure.diff,
  });

  const warnings = run.warnings.filter(({ kind }) => !job.scenario.expect?.warnings?.includes(kind)).map(fromWarning);
  const outcome = { file, name, seconds, result, placeOf, warnings };
  if (!passed && run.error?.usage) {
    const problem = { ...(placeOfError(run, placeOf) ?? { file }), message: run.error.message };
    return { ...outcome, verdict: 'error', problems: [problem] };
  }
  const problems = [
    ...failures.map(fromFailure),
    ...strayErrors.map((message) => ({ file, message })),
    ...(strict ? warnings : []),
  ];
  return {
    ...outcome,
    verdict: problems.length === 0 ? 'passed' : 'failed',
    problems,
    warnings: strict ? [] : warnings,
  };
}
