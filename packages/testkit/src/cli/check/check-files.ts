import { UsageError } from '@org/stage-kit/loader';
import type { CheckResult, Finding } from '../../check/finding.ts';
import type { Scenario } from '../../scenarios/scenario.ts';
import { colorsFor } from '../colors.ts';
import type { CheckFlags } from '../commands/check.ts';
import { EXIT, type ExitStatus } from '../exit-status.ts';
import { findJobs } from '../jobs/find-jobs.ts';
import { hooksFor } from '../jobs/hooks.ts';
import { bySubject, type Subject } from '../jobs/subjects.ts';
import { print } from '../output.ts';
import { formatCheck } from './check-text.ts';
import { commandLine } from './command-line.ts';

async function checkSubject({ title, kind, jobs }: Subject, flags: CheckFlags): Promise<CheckResult> {
  const [first, ...others] = jobs;
  const starts = [first.scenario, ...others.map(({ scenario }) => scenario)] as const;
  const commandFor = (start: Scenario, more: readonly string[]): string =>
    commandLine(
      kind === 'stage' ? 'check' : 'run',
      jobs.find(({ scenario }) => scenario === start) ?? first,
      flags,
      more,
    );
  const options = { hooks: hooksFor(flags), budget: flags.budget, commandFor };
  if (kind === 'stage') {
    return (await import('../../check/search-stage.ts')).searchStage(starts, { ...options, faults: flags.fault });
  }
  if (flags.fault) throw new UsageError(`${title} is a pipeline, and --fault is for a stage. Use --fail or --reject.`);
  return (await import('../../paths/search-paths.ts')).searchPaths(starts, options);
}

function toJson<Found extends Finding>(file: string, { run: _run, scenario: _scenario, ...finding }: Found): object {
  return { file, ...finding };
}

/** `testkit check`. */
export async function checkFiles(args: readonly string[], flags: CheckFlags): Promise<ExitStatus> {
  const results: (CheckResult & { file: string })[] = [];
  for (const subject of bySubject(await findJobs(args, flags))) {
    const result = await checkSubject(subject, flags);
    results.push({ ...result, file: subject.jobs[0].file });
    if (!flags.json) print(formatCheck(subject.title, result, colorsFor(process.stdout)).join('\n'));
  }

  if (flags.json) {
    const summary = {
      findings: results.flatMap(({ file, findings }) => findings.map((finding) => toJson(file, finding))),
      accepted: results.flatMap(({ file, accepted }) => accepted.map((finding) => toJson(file, finding))),
      notes: results.flatMap(({ notes }) => notes),
      runs: results.reduce((total, { runs }) => total + runs, 0),
      complete: results.every(({ complete }) => complete),
    };
    print(JSON.stringify(summary));
  }
  const findings = results.flatMap((result) => result.findings);
  if (flags.html !== undefined) {
    const { writeHtmlReport } = await import('../../report/write-html-report.ts');
    writeHtmlReport(flags.html, { title: `Check of ${args.join(' ')}`, runs: [], findings });
  }
  return findings.length === 0 ? EXIT.ok : EXIT.failed;
}
