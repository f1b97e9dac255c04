import { saveFile } from '../../documents/save-file.ts';
import type { JobResult } from '../../reporters/job-result.ts';
import { formatJunit, type TestCase } from '../../reporters/junit.ts';
import { causeOf, formatProblem, formatRun } from '../../reporters/terminal.ts';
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

async function writePage(file: string, title: string, outcomes: readonly JobResult[]): Promise<void> {
  const { writeHtmlReport } = await import('../../reporters/html/write-html-report.ts');
  const runs = outcomes.flatMap((outcome) => {
    const { result, verdict } = outcome;
    return result
      ? [{ name: titleOf(outcome), run: result.run, passed: verdict === 'passed', failures: outcome.problems }]
      : [];
  });
  const findings = outcomes
    .filter(({ result }) => result === undefined)
    .flatMap(({ problems }) => problems.map(({ message }) => ({ kind: 'bad input', message })));
  writeHtmlReport(file, { title, runs, findings });
}

/** Writes the files that `--junit` and `--html` ask for. */
export async function writeReports(title: string, outcomes: readonly JobResult[], flags: RunFlags): Promise<void> {
  if (flags.junit !== undefined) saveFile(flags.junit, formatJunit(outcomes.map(toTestCase)));
  if (flags.html !== undefined) await writePage(flags.html, title, outcomes);
}
