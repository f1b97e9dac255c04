import { formatSite } from '../../reporters/code-frame.ts';
import { formatAnnotation, wantsAnnotations } from '../../reporters/github.ts';
import { causeOf, formatProblem, formatStory, formatVerdict } from '../../reporters/outcome-text.ts';
import { colorsFor } from '../colors.ts';
import type { RunFlags } from '../commands/run.ts';
import { printError } from '../errors.ts';
import { titleOf } from '../jobs/job.ts';
import { print, printAside } from '../output.ts';
import { printable } from '../terminal-text.ts';
import type { Outcome, Problem } from './outcome.ts';
import { showPlace } from './places.ts';

function printBadInput(outcome: Outcome): void {
  const site = outcome.result?.run.error?.site;
  for (const problem of outcome.problems) {
    const isPlaced = problem.message.startsWith(problem.file) || /^\S+:\d+/.test(problem.message);
    if (site) printError([problem.message, ...formatSite(site).map((line) => `  ${line}`)].join('\n'));
    else printError(isPlaced ? problem.message : `${showPlace(problem)}: ${problem.message}`);
  }
}

function annotationsOf(outcome: Outcome): string[] {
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

/** Prints a run as soon as it has ended. With `--json`, all but the execution is as with `--quiet`, on standard error. */
export function printOutcome(outcome: Outcome, flags: RunFlags, isOneOfMany: boolean): void {
  const say = flags.json ? printAside : print;
  const colors = colorsFor(flags.json ? process.stderr : process.stdout);
  const { result, verdict, problems } = outcome;
  if (flags.json && result) print(result.run.toOrcaJson());

  const inFull = result !== undefined && (verdict !== 'passed' || !(flags.quiet || flags.json));
  if (inFull)
    say([colors.bold(printable(titleOf(outcome))), ...formatStory(outcome, colors, flags.verbose)].join('\n'));
  if (inFull || (flags.json ? outcome.warnings.length > 0 : result || isOneOfMany)) say(formatVerdict(outcome, colors));
  if (verdict === 'failed') say(problems.flatMap((problem) => formatProblem(problem, colors)).join('\n'));
  if (verdict === 'error') printBadInput(outcome);
  if (wantsAnnotations(flags.github)) for (const annotation of annotationsOf(outcome)) say(annotation);
  if (inFull && isOneOfMany) say();
}
