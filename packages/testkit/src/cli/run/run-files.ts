import { UsageError } from '@org/stage-kit/loader';
import { formatTotals } from '../../reporters/outcome-text.ts';
import { colorsFor } from '../colors.ts';
import type { RunFlags } from '../commands/run.ts';
import { EXIT, type ExitStatus } from '../exit-status.ts';
import { findJobs } from '../jobs/find-jobs.ts';
import { hooksFor } from '../jobs/hooks.ts';
import { print } from '../output.ts';
import { outcomeOfError } from './judge-run.ts';
import type { Outcome } from './outcome.ts';
import { printOutcome } from './print-outcome.ts';
import { runJob } from './run-job.ts';

function exitStatusOf(outcomes: readonly Outcome[]): ExitStatus {
  if (outcomes.some(({ verdict }) => verdict === 'error')) return EXIT.badInput;
  return outcomes.some(({ verdict }) => verdict === 'failed') ? EXIT.failed : EXIT.ok;
}

/** `testkit run`. A file with bad input does not keep the others from running. */
export async function runFiles(args: readonly string[], flags: RunFlags): Promise<ExitStatus> {
  const hooks = hooksFor(flags);
  const outcomes: Outcome[] = [];
  // A recording must not be answered by the mocks of the last one.
  const wanted = flags.record && !flags.scenario ? { ...flags, scenarios: false } : flags;
  const jobs = await findJobs(args, wanted, (file, error) => {
    const outcome = outcomeOfError({ file }, error);
    // A folder leads to a broken scenario file twice: by itself, and through the file that it lies beside.
    if (!outcomes.some(({ problems }) => problems[0]?.message === outcome.problems[0]?.message)) outcomes.push(outcome);
  });
  if (flags.record && jobs.length > 1) throw new UsageError(`--record takes one run, but there are ${jobs.length}.`);
  if (flags.realTime && !flags.record) throw new UsageError('--real-time goes with --record.');
  const isMany = outcomes.length + jobs.length > 1;
  for (const outcome of outcomes) printOutcome(outcome, flags, isMany);

  for (const job of jobs) {
    const outcome = await runJob(job, hooks, flags);
    printOutcome(outcome, flags, isMany);
    outcomes.push(outcome);
  }
  if (isMany && !flags.json) print(formatTotals(outcomes, colorsFor(process.stdout)));
  if (flags.coverage) (await import('./print-coverage.ts')).printCoverage(outcomes, flags);
  if (flags.junit !== undefined || flags.html !== undefined) {
    await (await import('./write-reports.ts')).writeReports(args.join(' '), outcomes, flags);
  }
  return exitStatusOf(outcomes);
}
