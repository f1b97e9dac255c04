import { resolve } from 'node:path';
import { UsageError } from '@org/core/basics';
import { FileTally } from '../../documents/find-files.ts';
import { type CiFlags, formatAnnotation, wantsAnnotations } from '../../reporters/github.ts';
import { type JobResult, judgeRun, type Problem, resultOfError, showPlace } from '../../reporters/job-result.ts';
import { causeOf, formatProblem, formatRun, formatTotals, formatVerdict } from '../../reporters/terminal.ts';
import { formatSite } from '../../reporters/timeline-text.ts';
import type { RunHooks } from '../../runtime/session.ts';
import { hooksFor } from '../../scenarios/apply-flags.ts';
import { findJobs } from '../../scenarios/find-jobs.ts';
import { type Job, titleOf } from '../../scenarios/job.ts';
import { runWithHooks } from '../../scenarios/run-scenario.ts';
import type { ScenarioResult } from '../../scenarios/scenario.ts';
import { EXIT, type ExitStatus, print, printAside, printError } from '../../terminal/output.ts';
import { showProgress } from '../../terminal/progress.ts';
import { takeStrayErrors } from '../../terminal/stray-errors.ts';
import { colorsFor, printable } from '../../terminal/text.ts';
import type { RecordFlags } from '../replay/record.ts';
import { createPool, progressStream, type WorkerSetup } from '../worker-pool.ts';
import type { ReportEntry } from './write-reports.ts';

export interface RunFlags extends RecordFlags, CiFlags {
  readonly json?: boolean;
  readonly strict?: boolean;
  readonly viaHost?: boolean;
  readonly coverage?: boolean;
  readonly quiet?: boolean;
  readonly verbose?: boolean;
  readonly junit?: string;
  readonly html?: string;
  readonly record?: boolean;
  readonly workers?: number;
}

const WRITERS = { print, printAside, printError };

/** All that the command needs of a job, as plain data, so that another thread can run the job. */
interface JobReport extends Pick<JobResult, 'file' | 'verdict'> {
  readonly hasRun: boolean;
  readonly output: [writer: keyof typeof WRITERS, text: string][];
  /** Only where a report or the coverage is asked for. */
  readonly entry?: ReportEntry;
}

const describeJobs = (jobs: readonly Job[]): string => jobs.map(titleOf).join('\n');

function exitStatusOf(outcomes: readonly JobReport[]): ExitStatus {
  if (outcomes.some(({ verdict }) => verdict === 'error')) return EXIT.badInput;
  return outcomes.some(({ verdict }) => verdict === 'failed') ? EXIT.failed : EXIT.ok;
}

/** `testkit run`. A file with bad input does not keep the others from running. */
export async function runFiles(args: readonly string[], flags: RunFlags): Promise<ExitStatus> {
  const hooks = hooksFor(flags);
  const outcomes: JobResult[] = [];
  // A recording must not be served by the mocks of the last one.
  const wanted = flags.record && !flags.scenario ? { ...flags, scenarios: false } : flags;
  const onError = (file: string, error: unknown): void => {
    const outcome = resultOfError({ file }, error);
    // A folder leads to a broken scenario file twice: by itself, and through the file that it lies beside.
    if (!outcomes.some(({ problems }) => problems[0]?.message === outcome.problems[0]?.message)) outcomes.push(outcome);
  };
  const tally = new FileTally();
  const jobs = await findJobs(args, wanted, onError, tally);
  for (const note of tally.notes) printAside(note);
  if (flags.record && jobs.length > 1) throw new UsageError(`--record takes one run, but there are ${jobs.length}.`);
  if (flags.realTime && !flags.record) throw new UsageError('--real-time goes with --record.');
  const isMany = outcomes.length + jobs.length > 1;

  const reports: JobReport[] = [];
  const onReport = (report: JobReport): void => {
    for (const [writer, text] of report.output) WRITERS[writer](text);
    reports.push(report);
  };
  for (const outcome of outcomes) onReport(await toReport(outcome, flags, isMany));
  // Runs that use the network may share a service, or a port.
  const workers = flags.viaHost || jobs.some(({ scenario }) => scenario.allowNet?.length) ? 1 : flags.workers;
  const pool = createPool<number, JobReport>({ command: 'run', args, flags, jobs: describeJobs(jobs) }, workers);
  try {
    await pool.runAll(
      [...jobs.keys()],
      async (index) => toReport(await runJob(jobs[index] as Job, hooks, flags), flags, isMany),
      onReport,
    );
  } finally {
    pool.close();
  }

  if (isMany && !flags.json) print(formatTotals(reports, colorsFor(process.stdout)));
  for (const { file, verdict, hasRun } of reports) if (verdict === 'error' && !hasRun) tally.refuse(file);
  const files = tally.describe();
  if (files !== undefined && (isMany || reports[0]?.hasRun || tally.hasSkipped()) && !flags.json) print(files);
  const entries = reports.flatMap(({ entry }) => entry ?? []);
  if (flags.coverage) {
    const ran = jobs.flatMap((job, index) => {
      const run = entries[outcomes.length + index]?.run;
      return run ? { ...job, run } : [];
    });
    (await import('../check/pipeline/coverage.ts')).printCoverage(ran, flags);
  }
  if (flags.junit !== undefined || flags.html !== undefined) {
    await (await import('./write-reports.ts')).writeReports(args.join(' '), entries, flags);
  }
  return exitStatusOf(reports);
}

/** Finds the command's jobs again in a worker, and returns the function that runs one. */
export async function prepareWorker({
  args,
  flags,
  jobs: expected,
}: WorkerSetup<RunFlags>): Promise<(index: number) => Promise<JobReport>> {
  // The command reports the files that cannot be run.
  const jobs = await findJobs(args, flags, () => undefined);
  if (describeJobs(jobs) !== expected) throw new Error('The files have changed.');
  const hooks = hooksFor(flags);
  return async (index) => toReport(await runJob(jobs[index] as Job, hooks, flags), flags, true);
}

async function toReport(outcome: JobResult, flags: RunFlags, isOneOfMany: boolean): Promise<JobReport> {
  const { file, verdict, result } = outcome;
  const needsEntry = flags.coverage || flags.junit !== undefined || flags.html !== undefined;
  const entry = needsEntry ? await (await import('./write-reports.ts')).toEntry(outcome, flags) : undefined;
  return { file, verdict, hasRun: result !== undefined, output: formatResult(outcome, flags, isOneOfMany), entry };
}

async function runAsAsked(job: Job, hooks: RunHooks, flags: RunFlags): Promise<ScenarioResult> {
  if (flags.record) return (await import('../replay/record.ts')).recordJob(job, hooks, flags);
  if (flags.viaHost) return (await import('../via-host/run-via-host.ts')).runViaHost(job.scenario, hooks);
  return runWithHooks(job.scenario, hooks);
}

/** Runs one job. Whatever goes wrong is in its outcome. */
async function runJob(job: Job, hooks: RunHooks, flags: RunFlags): Promise<JobResult> {
  const started = Date.now();
  const seconds = (): number => (Date.now() - started) / 1000;
  const progress = showProgress(titleOf(job), progressStream);
  try {
    const result = await runAsAsked(job, { ...hooks, onEvent: progress.onEvent, skipped: job.skipped }, flags);
    return judgeRun(job, result, { strict: flags.strict, seconds: seconds(), strayErrors: takeStrayErrors() });
  } catch (error) {
    return resultOfError(job, error, seconds());
  } finally {
    progress.stop();
  }
}

function formatBadInput(outcome: JobResult): string[] {
  const site = outcome.result?.run.error?.site;
  return outcome.problems.map((problem) => {
    if (site) return [problem.message, ...formatSite(site).map((line) => `  ${line}`)].join('\n');
    const [start = ''] = problem.message.split(': ');
    const isPlaced =
      start.startsWith(problem.file) || resolve(start) === resolve(problem.file) || /^\S+:\d+/.test(problem.message);
    return isPlaced ? problem.message : `${showPlace(problem)}: ${problem.message}`;
  });
}

function annotationsOf(outcome: JobResult): string[] {
  const annotate = (severity: 'error' | 'warning', { file, line, message, diff }: Problem): string =>
    formatAnnotation({
      severity,
      title: titleOf(outcome),
      file,
      line,
      message: [message, diff, severity === 'error' && causeOf(outcome)].filter(Boolean).join('\n'),
    });
  return [
    ...outcome.problems.map((problem) => annotate('error', problem)),
    ...outcome.warnings.map((warning) => annotate('warning', warning)),
  ];
}

/** What to print of a run. With `--json`, all but the execution is as with `--quiet`, on standard error. */
function formatResult(outcome: JobResult, flags: RunFlags, isOneOfMany: boolean): JobReport['output'] {
  const output: JobReport['output'] = [];
  const say = (text = ''): void => void output.push([flags.json ? 'printAside' : 'print', text]);
  const colors = colorsFor(flags.json ? process.stderr : process.stdout);
  const { result, verdict, problems } = outcome;
  if (flags.json && result) output.push(['print', result.run.toOrcaJson()]);

  const inFull = result !== undefined && (verdict !== 'passed' || !(flags.quiet || flags.json));
  if (inFull) say([colors.bold(printable(titleOf(outcome))), ...formatRun(outcome, colors, flags.verbose)].join('\n'));
  if (inFull || (flags.json ? outcome.warnings.length > 0 : result || isOneOfMany)) say(formatVerdict(outcome, colors));
  if (verdict === 'failed') say(problems.flatMap((problem) => formatProblem(problem, colors)).join('\n'));
  if (verdict === 'error') for (const text of formatBadInput(outcome)) output.push(['printError', text]);
  if (wantsAnnotations(flags.github)) for (const annotation of annotationsOf(outcome)) say(annotation);
  if (inFull && isOneOfMany) say();
  return output;
}
