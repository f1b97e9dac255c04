import { formatDuration } from '@org/core/basics';
import type { Run } from '../runtime/run.ts';
import { titleOf } from '../scenarios/job.ts';
import { type Colors, count, printable, printableLines } from '../terminal/text.ts';
import { type JobResult, type Problem, showPlace } from './job-result.ts';
import { formatTimeline } from './timeline-text.ts';

function diffLines(diff: string | undefined, { green, red, dim }: Colors): string[] {
  if (diff === undefined) return [];
  const paint = (line: string): string => (line.startsWith('-') ? green : line.startsWith('+') ? red : dim)(line);
  return [`${green('- expected')}  ${red('+ actual')}`, ...printableLines(diff).map(paint)];
}

/** A reason for a failure, with its line and its diff. */
export function formatProblem(problem: Problem, colors: Colors): string[] {
  const [first, ...rest] = printableLines(problem.message);
  const place = problem.line === undefined ? [] : [colors.dim(printable(`at ${showPlace(problem)}`))];
  const details = [...rest, ...place, ...diffLines(problem.diff, colors)];
  return [`  ${colors.red('✗')} ${first}`, ...details.map((line) => `    ${line}`)];
}

function describeRun({ status, durationMs, stubbed, warnings }: Run): string {
  return [
    `${status} after ${formatDuration(durationMs)} of virtual time`,
    ...(stubbed.length > 0 ? [`${count(stubbed.length, 'stage')} stubbed`] : []),
    ...(warnings.length > 0 ? [count(warnings.length, 'warning')] : []),
  ].join(', ');
}

/** One line that says whether a run passed. */
export function formatVerdict(outcome: JobResult, colors: Colors): string {
  const label = outcome.verdict === 'passed' ? colors.green('PASS') : colors.red('FAIL');
  const ending = outcome.result ? describeRun(outcome.result.run) : 'did not run';
  return `${colors.bold(label)} ${printable(titleOf(outcome))}: ${ending}`;
}

/** Why a run ended as it did, where no stage's line shows it: it had nothing to start, or it ignored a failure. */
function explainEnd({ events, execution: { id, status, stages } }: Run): string[] {
  const isShown = status === 'SUCCEEDED' ? stages.length === 1 : stages.some((stage) => stage.status === status);
  const end = events.findLast((event) => event.type === 'executionEnded' && event.executionId === id);
  return !isShown && end?.type === 'executionEnded' && end.reason ? [end.reason] : [];
}

/** A run's timeline, and what was assumed for it. Bad input is left out: the command prints it as an error. */
export function formatRun(outcome: JobResult, colors: Colors, verbose = false): string[] {
  if (outcome.result === undefined) return [];
  const { run } = outcome.result;
  const printed = outcome.verdict === 'error' ? outcome.problems.map(({ message }) => message) : [];
  const placeOf = (stageId: string, path: readonly (string | number)[]): string | undefined => {
    const place = outcome.placeOf?.(stageId, path);
    return place && showPlace(place);
  };
  const notes = [...explainEnd(run), ...run.notes];
  return [
    ...formatTimeline(run, { colors, verbose, printed, placeOf }),
    ...notes.map((note) => `  ${colors.cyan('note:')} ${printable(note)}`),
  ];
}

/** The last line of a command that made several runs. */
export function formatTotals(outcomes: readonly Pick<JobResult, 'verdict'>[], { green, red, bold }: Colors): string {
  const total = (verdict: JobResult['verdict']): number => outcomes.filter((each) => each.verdict === verdict).length;
  const parts = [
    total('passed') > 0 && green(`${total('passed')} passed`),
    total('failed') > 0 && red(`${total('failed')} failed`),
    total('error') > 0 && red(`${total('error')} with bad input`),
  ];
  return `${bold(count(outcomes.length, 'run'))}: ${parts.filter(Boolean).join(', ')}`;
}

/** What failed in a run, for a report that shows its problems apart from its timeline. */
export function causeOf({ verdict, result }: JobResult): string | undefined {
  const error = verdict === 'failed' ? result?.run.error : undefined;
  return error && [error.stage && `Stage "${error.stage}"`, error.message].filter(Boolean).join(': ');
}
