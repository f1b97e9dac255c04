import { UsageError } from '@org/core/basics';
import { isSecretName, MASK } from '@org/stage-kit/runtime';
import { hooksFor } from '../../scenarios/apply-flags.ts';
import { findJobs } from '../../scenarios/find-jobs.ts';
import { type Assignment, groupJobs, type Job, type JobFlags, type JobGroup, titleOf } from '../../scenarios/job.ts';
import type { Scenario } from '../../scenarios/scenario.ts';
import { EXIT, type ExitStatus, print } from '../../terminal/output.ts';
import { type Colors, colorsFor, count, printable, printableLines, shownPath } from '../../terminal/text.ts';
import { showStatus } from '../../terminal/progress.ts';
import { createPool, type Pool, progressStream, type WorkerSetup } from '../worker-pool.ts';
import type { CheckResult, CommandLine, Finding } from './findings.ts';

export interface CheckFlags extends JobFlags {
  readonly budget?: number;
  readonly fault?: readonly string[];
  readonly json?: boolean;
  readonly html?: string;
  readonly workers?: number;
}

/** Parses the arguments of `testkit run` or `testkit check`. */
export type ParseCommand = (words: readonly string[]) => { args: string[]; flags: CheckFlags };

/** A trial or a path of one of the groups of jobs. */
type GroupTask = readonly [group: number, task: unknown];

const startsOf = ({ jobs: [first, ...others] }: JobGroup): [Scenario, ...Scenario[]] => [
  first.scenario,
  ...others.map(({ scenario }) => scenario),
];
const describeJobs = (jobs: readonly Job[]): string => jobs.map(titleOf).join('\n');

function commandLineFor({ kind, jobs }: JobGroup, flags: CheckFlags, parse: ParseCommand): CommandLine {
  function wordsFor(start: Scenario, more: readonly string[]): string[] {
    const job = jobs.find(({ scenario }) => scenario === start) ?? jobs[0];
    return [kind === 'stage' ? 'check' : 'run', ...choose(job, flags), ...argumentsOf(flags), ...more];
  }
  const write = (start: Scenario, more: readonly string[]): string =>
    ['testkit', ...wordsFor(start, more)].map(quoted).join(' ');

  return {
    write,
    async read(start, more, notes) {
      try {
        const words = wordsFor(start, more);
        if (words.some((word) => word.endsWith(`=${MASK}`)))
          throw new UsageError(`Put the secret in place of ${MASK}.`);
        const parsed = parse(words);
        const [job, ...others] = await findJobs(parsed.args, parsed.flags);
        if (job === undefined || others.length > 0) throw new UsageError('Its name does not pick one run alone.');
        return { scenario: job.scenario, hooks: hooksFor(parsed.flags) };
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        notes.add(`The Reproduce command does not run as it is printed. ${error.message}`);
        return undefined;
      }
    },
  };
}

async function checkGroup(
  group: JobGroup,
  index: number,
  flags: CheckFlags,
  parse: ParseCommand,
  pool: Pool<GroupTask, unknown>,
): Promise<CheckResult> {
  const { title, kind } = group;
  const seen = { done: 0, planned: 0 };
  const progress = showStatus(() => `${title}: ${seen.done} of ${count(seen.planned, 'run')} so far`, progressStream);

  async function runAll<Task, Report>(tasks: readonly Task[], run: (task: Task) => Promise<Report>): Promise<Report[]> {
    seen.planned += tasks.length;
    const onResult = (): void => {
      seen.done++;
      progress.update();
    };
    const tagged = tasks.map((task): GroupTask => [index, task]);
    return (await pool.runAll(tagged, ([, task]) => run(task as Task), onResult)) as Report[];
  }

  const options = {
    hooks: hooksFor(flags),
    budget: flags.budget,
    command: commandLineFor(group, flags, parse),
    runAll,
  };
  try {
    if (kind === 'stage')
      return await (
        await import('./stage/search.ts')
      ).searchStage(startsOf(group), { ...options, faults: flags.fault });
    if (flags.fault)
      throw new UsageError(`${title} is a pipeline, and --fault is for a stage. Use --fail or --reject.`);
    return await (await import('./pipeline/search.ts')).searchPaths(startsOf(group), options);
  } finally {
    progress.stop();
  }
}

/** Finds the command's jobs again in a worker, and returns the function that runs their trials and paths. */
export async function prepareWorker({
  args,
  flags,
  jobs,
}: WorkerSetup<CheckFlags>): Promise<(task: GroupTask) => Promise<unknown>> {
  const found = await findJobs(args, flags);
  if (describeJobs(found) !== jobs) throw new Error('The files have changed.');
  const groups = groupJobs(found);
  const hooks = hooksFor(flags);
  let current: { group: JobGroup; run(task: never): Promise<unknown> } | undefined;
  return async ([index, task]) => {
    const group = groups[index] as JobGroup;
    if (current?.group !== group) {
      const runner =
        group.kind === 'stage'
          ? (await import('./stage/search.ts')).createTrialRunner(startsOf(group), { hooks })
          : await (await import('./pipeline/search.ts')).createPathRunner(startsOf(group), hooks);
      current = { group, run: runner.run };
    }
    return current.run(task as never);
  };
}

function toJson<Found extends Finding>(file: string, { run: _run, scenario: _scenario, ...finding }: Found): object {
  return { file, ...finding };
}

/** `testkit check`. */
export async function checkFiles(args: readonly string[], flags: CheckFlags, parse: ParseCommand): Promise<ExitStatus> {
  const results: (CheckResult & { file: string })[] = [];
  const jobs = await findJobs(args, flags);
  // Runs that share a real service would meet each other's work there.
  const workers = jobs.some(({ scenario }) => scenario.allowNet?.length) ? 1 : flags.workers;
  const pool = createPool<GroupTask, unknown>({ command: 'check', args, flags, jobs: describeJobs(jobs) }, workers);
  try {
    for (const [index, group] of groupJobs(jobs).entries()) {
      const result = await checkGroup(group, index, flags, parse, pool);
      results.push({ ...result, file: group.jobs[0].file });
      if (!flags.json) print(formatCheck(group.title, result, colorsFor(process.stdout)).join('\n'));
    }
  } finally {
    pool.close();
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

function formatFinding({ kind, message, story, reproduce, accept }: Finding, colors: Colors): string[] {
  const steps = story.flatMap((step, index) =>
    printableLines(step).map((line, row) => `  ${row === 0 ? `${index + 1}.` : '  '} ${line}`),
  );
  const acceptance = Object.entries({ ...accept, reason: 'WHY' }).map(
    ([key, value]) => `${key}: ${JSON.stringify(value)}`,
  );
  return [
    `${colors.red(kind)}: ${printable(message)}`,
    ...steps,
    `  ${colors.dim('Reproduce:')} ${printable(reproduce)}`,
    `  ${colors.dim('If it is meant, add to the scenario:')} accept: [{ ${printable(acceptance.join(', '))} }]`,
    '',
  ];
}

/** Each finding with its steps, then the verdict on its stage or pipeline. */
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
