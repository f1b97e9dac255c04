import { saveFile } from '../../documents/save-file.ts';
import type { ReportData } from '../../reporters/html/report-data.ts';
import type { JobResult } from '../../reporters/job-result.ts';
import { formatJunit, type TestCase } from '../../reporters/junit.ts';
import { causeOf, formatProblem, formatRun } from '../../reporters/terminal.ts';
import type { Run } from '../../runtime/run.ts';
import { titleOf } from '../../scenarios/job.ts';
import { colorsFor } from '../../terminal/text.ts';
import type { RunFlags } from './run-files.ts';

const PLAIN = colorsFor({}, {});

function toTestCase(outcome: JobResult): TestCase {
  const { file, name = file, seconds, verdict, problems } = outcome;
  const detail = [...problems.flatMap((problem) => formatProblem(problem, PLAIN)), causeOf(outcome)]
    .join('\n')
    .trimEnd();
  const kind = verdict === 'error' ? 'error' : 'failure';
  const problem: TestCase['problem'] = problems[0] && { kind, message: problems[0].message, detail };
  return { file, name, seconds, problem, output: formatRun(outcome, PLAIN).join('\n') };
}

/** What the reports and the coverage need of one job. It is plain data, so that it can come from another thread. */
export interface ReportEntry {
  readonly testCase?: TestCase;
  readonly page?: ReportData['runs'][number];
  /** Why it could not run. */
  readonly badInput: readonly string[];
  readonly run?: Pick<Run, 'execution' | 'events'>;
}

export async function toEntry(outcome: JobResult, { junit, html, coverage }: RunFlags): Promise<ReportEntry> {
  const { result, verdict, problems } = outcome;
  const testCase = junit === undefined ? undefined : toTestCase(outcome);
  if (result === undefined) return { testCase, badInput: problems.map(({ message }) => message) };
  const { run } = result;
  const reported = { name: titleOf(outcome), run, passed: verdict === 'passed', failures: problems };
  const page =
    html === undefined ? undefined : (await import('../../reporters/html/describe-run.ts')).describeRun(reported);
  return { testCase, page, badInput: [], run: coverage ? { execution: run.execution, events: run.events } : undefined };
}

/** Writes the files that `--junit` and `--html` ask for. */
export async function writeReports(title: string, entries: readonly ReportEntry[], flags: RunFlags): Promise<void> {
  if (flags.junit !== undefined) saveFile(flags.junit, formatJunit(entries.flatMap(({ testCase }) => testCase ?? [])));
  if (flags.html === undefined) return;
  const { renderPage } = await import('../../reporters/html/write-html-report.ts');
  const findings = entries.flatMap(({ badInput }) =>
    badInput.map((message) => ({ kind: 'bad input', message, story: [] })),
  );
  saveFile(flags.html, renderPage({ title, runs: entries.flatMap(({ page }) => page ?? []), findings }));
}
