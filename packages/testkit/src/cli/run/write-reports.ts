import { saveFile } from '../../documents/save-file.ts';
import { formatJunit, type TestCase } from '../../reporters/junit.ts';
import { causeOf, formatProblem, formatStory } from '../../reporters/outcome-text.ts';
import { colorsFor } from '../colors.ts';
import type { RunFlags } from '../commands/run.ts';
import { titleOf } from '../jobs/job.ts';
import type { Outcome } from './outcome.ts';

const PLAIN = colorsFor({}, {});

function toTestCase(outcome: Outcome): TestCase {
  const { file, name = file, seconds, verdict, problems } = outcome;
  const detail = [...problems.flatMap((problem) => formatProblem(problem, PLAIN)), causeOf(outcome)]
    .join('\n')
    .trimEnd();
  const kind = verdict === 'error' ? 'error' : 'failure';
  const problem: TestCase['problem'] = problems[0] && { kind, message: problems[0].message, detail };
  return { file, name, seconds, problem, output: formatStory(outcome, PLAIN).join('\n') };
}

async function writePage(file: string, title: string, outcomes: readonly Outcome[]): Promise<void> {
  const { writeHtmlReport } = await import('../../report/write-html-report.ts');
  const runs = outcomes.flatMap((outcome) => {
    const { result, verdict } = outcome;
    return result
      ? [{ name: titleOf(outcome), run: result.run, passed: verdict === 'passed', failures: result.failures }]
      : [];
  });
  if (runs.length > 0) await writeHtmlReport(file, { title, runs, findings: [] });
}

/** Writes the files that `--junit` and `--html` ask for. */
export async function writeReports(title: string, outcomes: readonly Outcome[], flags: RunFlags): Promise<void> {
  if (flags.junit !== undefined) saveFile(flags.junit, formatJunit(outcomes.map(toTestCase)));
  if (flags.html !== undefined) await writePage(flags.html, title, outcomes);
}
