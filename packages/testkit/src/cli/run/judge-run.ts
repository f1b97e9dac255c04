import type { EventOf } from '@org/engine';
import { FileError, UsageError } from '@org/stage-kit/loader';
import type { Run } from '../../harness/run.ts';
import type { FailedExpectation, ScenarioResult } from '../../scenarios/scenario.ts';
import { shownPath } from '../find-files.ts';
import type { Job } from '../jobs/job.ts';
import type { Outcome, Problem } from './outcome.ts';
import { type Place, type PlaceFinder, placesIn } from './places.ts';

function placeOfError({ error, execution }: Run, placeOf: PlaceFinder): Place | undefined {
  if (error?.site) return { file: shownPath(error.site.file), line: error.site.line };
  const stage = error && execution.stages.find(({ name }) => name === error.stage);
  return stage && placeOf(stage.id, []);
}

/** The outcome of a job that threw. Anything but bad input is a bug of ours, and keeps its stack. */
export function outcomeOfError({ file, name }: Pick<Job, 'file' | 'name'>, error: unknown, seconds = 0): Outcome {
  const unexpected = `testkit failed unexpectedly.\n${(error instanceof Error && error.stack) || String(error)}`;
  const problem: Problem =
    error instanceof FileError
      ? { file: shownPath(error.file), line: error.line, message: error.message }
      : { file, message: error instanceof UsageError ? error.message : unexpected };
  return { file, name, verdict: 'error', problems: [problem], warnings: [], seconds };
}

/** Whether a run passed and, if not, why and where. With `strict`, a warning that its scenario does not expect fails it. */
export function judgeRun(job: Job, result: ScenarioResult, { strict = false, seconds = 0 }): Outcome {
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
  const problems = [...failures.map(fromFailure), ...(strict ? warnings : [])];
  return {
    ...outcome,
    verdict: problems.length === 0 ? 'passed' : 'failed',
    problems,
    warnings: strict ? [] : warnings,
  };
}
