import { UsageError } from '@org/core/basics';
import { isSecretName, MASK } from '@org/stage-kit/runtime';
import { hooksFor } from '../../scenarios/apply-flags.ts';
import { findJobs } from '../../scenarios/find-jobs.ts';
import { type Assignment, groupJobs, type Job, type JobFlags, type JobGroup } from '../../scenarios/job.ts';
import type { Scenario } from '../../scenarios/scenario.ts';
import { EXIT, type ExitStatus, print } from '../../terminal/output.ts';
import { type Colors, colorsFor, count, printable, printableLines, shownPath } from '../../terminal/text.ts';
import type { CheckResult, Finding } from './findings.ts';

export interface CheckFlags extends JobFlags {
  readonly budget?: number;
  readonly fault?: readonly string[];
  readonly json?: boolean;
  readonly html?: string;
}

async function checkGroup({ title, kind, jobs }: JobGroup, flags: CheckFlags): Promise<CheckResult> {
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
    return (await import('./stage/search-stage.ts')).searchStage(starts, { ...options, faults: flags.fault });
  }
  if (flags.fault) throw new UsageError(`${title} is a pipeline, and --fault is for a stage. Use --fail or --reject.`);
  return (await import('./pipeline/search-paths.ts')).searchPaths(starts, options);
}

function toJson<Found extends Finding>(file: string, { run: _run, scenario: _scenario, ...finding }: Found): object {
  return { file, ...finding };
}

/** `testkit check`. */
export async function checkFiles(args: readonly string[], flags: CheckFlags): Promise<ExitStatus> {
  const results: (CheckResult & { file: string })[] = [];
  for (const group of groupJobs(await findJobs(args, flags))) {
    const result = await checkGroup(group, flags);
    results.push({ ...result, file: group.jobs[0].file });
    if (!flags.json) print(formatCheck(group.title, result, colorsFor(process.stdout)).join('\n'));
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
    const { writeHtmlReport } = await import('../../reporters/html/write-html-report.ts');
    writeHtmlReport(flags.html, { title: `Check of ${args.join(' ')}`, runs: [], findings });
  }
  return findings.length === 0 ? EXIT.ok : EXIT.failed;
}

function formatFinding({ kind, message, story, reproduce }: Finding, colors: Colors): string[] {
  const steps = story.flatMap((step, index) =>
    printableLines(step).map((line, row) => `  ${row === 0 ? `${index + 1}.` : '  '} ${line}`),
  );
  return [
    `${colors.red(kind)}: ${printable(message)}`,
    ...steps,
    `  ${colors.dim('Reproduce:')} ${printable(reproduce)}`,
    '',
  ];
}

/** Each finding as a story, then the verdict on its stage or pipeline. */
function formatCheck(title: string, result: CheckResult, colors: Colors): string[] {
  const { findings, accepted, notes, runs } = result;
  const mark = findings.length === 0 ? colors.green('✓') : colors.red('✗');
  const total = findings.length === 0 ? 'no findings' : count(findings.length, 'finding');
  const asides = [...accepted.map(({ message, reason }) => `Accepted: ${message} ${reason}`), ...notes];
  return [
    ...findings.flatMap((finding) => formatFinding(finding, colors)),
    `${mark} ${printable(title)}: ${total} in ${count(runs, 'run')}`,
    ...asides.flatMap(printableLines).map((line) => colors.dim(`  ${line}`)),
  ];
}

const PASSED_ON = [
  'set',
  'context',
  'param',
  'trigger',
  'stage',
  'template',
  'judge',
  'reject',
  'fail',
  'orcaConfig',
  'allowNet',
  'seed',
  'plugin',
  'config',
  'configSet',
] as const satisfies readonly (keyof JobFlags)[];

const quoted = (word: string): string => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function asText(value: string | number | Assignment): string {
  const text = Array.isArray(value) ? value.join('=') : String(value);
  const [, key] = /^([^=]+)=/.exec(text) ?? [];
  return key !== undefined && isSecretName(key) ? `${key}=${MASK}` : text;
}

function argumentsOf(flags: JobFlags): string[] {
  return PASSED_ON.flatMap((name) => {
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    const given = flags[name] ?? [];
    return (typeof given === 'object' ? given : [given]).flatMap((value) => [flag, asText(value)]);
  });
}

/** The arguments that pick this job alone. */
function choose({ file, name, scenario: { origin, pipeline } }: Job, flags: JobFlags): string[] {
  const chosen = pipeline ?? flags.pipeline;
  const subject = [file, ...(chosen === undefined ? [] : ['--pipeline', chosen])];
  if (origin === undefined) return flags.scenarios === false ? [...subject, '--no-scenarios'] : subject;
  const home = shownPath(origin.file);
  return [...subject, ...(home === file ? [] : ['--scenario', home]), '--scenario', name ?? ''];
}

/** The shell command that runs one job as it was checked, with further arguments. */
function commandLine(command: 'run' | 'check', job: Job, flags: JobFlags, more: readonly string[]): string {
  return ['testkit', command, ...choose(job, flags), ...argumentsOf(flags), ...more].map(quoted).join(' ');
}
