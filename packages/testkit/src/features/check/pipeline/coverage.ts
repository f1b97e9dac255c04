import { isFailure } from '@org/stage-kit';
import { readPipeline } from '../../../runtime/read-sources.ts';
import { groupJobs, type Job } from '../../../scenarios/job.ts';
import { print, printAside } from '../../../terminal/output.ts';
import { type Colors, colorsFor, printable } from '../../../terminal/text.ts';
import {
  optionsIn,
  type Outline,
  type OutlinedStage,
  outlineOf,
  type RunRecord,
  type StageInRun,
  stagesById,
  startedStages,
} from './outline.ts';

/** One way that a run can go at a stage or parameter. */
interface Branch {
  readonly label: string;
  /** How many runs went this way. */
  readonly runs: number;
}

/** A stage, a parameter or a task. */
interface Covered {
  readonly name: string;
  /** How many runs began it. Absent for a parameter. */
  readonly runs?: number;
  readonly branches: readonly Branch[];
}

/** What became of a stage in one run. */
interface Visit extends StageInRun {
  readonly started: boolean;
}

function branchesOf(stage: OutlinedStage, visits: readonly Visit[]): Branch[] {
  const branch = (label: string, taken: (visit: Visit) => boolean): Branch => ({
    label,
    runs: visits.filter(taken).length,
  });
  const succeeded = ({ ran }: Visit): boolean => ran.status === 'SUCCEEDED';
  const failed = ({ ran }: Visit): boolean => isFailure(ran.status);
  const branches: Branch[] = [];

  if (stage.condition !== undefined) {
    branches.push(branch('condition true', ({ started }) => started));
    branches.push(branch('condition false', ({ started, ran }) => !started && ran.status === 'SKIPPED'));
  }
  if (stage.type === 'manualJudgment') {
    // An option may be an expression, which only the runs that reached the judgment have evaluated.
    const reached = visits.filter(({ started }) => started);
    const asked = reached.length > 0 ? reached : visits;
    const options = [...new Set(asked.flatMap(({ ran }) => optionsIn(ran.context.judgmentInputs)))];
    for (const option of options) {
      branches.push(branch(`"${option}"`, (visit) => succeeded(visit) && visit.ran.context.judgmentInput === option));
    }
    if (options.length === 0) branches.push(branch('continue', succeeded));
    branches.push(branch('stop', ({ ran }) => ran.context.judgmentStatus === 'stop'));
  } else if (stage.type === 'checkPreconditions') {
    branches.push(branch('holds', succeeded), branch('does not hold', failed));
  } else if (visits.some(({ ran }) => ran.context.continuePipeline === true || ran.context.failPipeline === false)) {
    branches.push(branch('succeeds', succeeded), branch('fails', failed));
  }
  return branches;
}

/** Which of a pipeline's stages and branches these runs of it took. */
function coverPipeline(outline: Outline, runs: readonly RunRecord[]): Covered[] {
  const visits = new Map(outline.stages.map((stage): [OutlinedStage, Visit[]] => [stage, []]));
  for (const run of runs) {
    const started = new Set(startedStages(outline, run).map(({ stage }) => stage));
    for (const each of stagesById(outline, run).values()) {
      visits.get(each.stage)?.push({ ...each, started: started.has(each.stage) });
    }
  }
  const parameters = outline.parameters.flatMap(({ name, options }) => {
    const given = runs.map((run) => String(run.execution.trigger.parameters?.[name]));
    const branches = options.map((option) => ({
      label: `"${option}"`,
      runs: given.filter((value) => value === option).length,
    }));
    return options.length > 0 ? { name: `parameter ${name}`, branches } : [];
  });
  const stages = [...visits].map(([stage, own]) => ({
    name: stage.name,
    runs: own.filter(({ started }) => started).length,
    branches: branchesOf(stage, own),
  }));
  return [...parameters, ...stages];
}

/** Which tasks the runs of one stage began, and how each ended. */
function coverStage(runs: readonly RunRecord[]): Covered[] {
  // The stage under test comes after those that are given as upstream.
  const tasks = runs.flatMap((run) => run.execution.stages.findLast((stage) => !stage.parentStageId)?.tasks ?? []);
  return [...new Set(tasks.map(({ name }) => name))].map((name) => {
    const statuses = tasks.filter((task) => task.name === name).map(({ status }) => status);
    const branches = [
      { label: 'succeeds', runs: statuses.filter((status) => status === 'SUCCEEDED').length },
      { label: 'fails', runs: statuses.filter(isFailure).length },
    ];
    return { name, runs: statuses.filter((status) => status !== 'NOT_STARTED').length, branches };
  });
}

function share(what: string, items: readonly { runs?: number }[]): string[] {
  return items.length === 0 ? [] : [`${items.filter(({ runs }) => runs !== 0).length} of ${items.length} ${what}`];
}

/** A heading with the totals, then a line for each parameter and stage with its branches. */
function formatCoverage(title: string, unit: string, covered: readonly Covered[], colors: Colors): string[] {
  const mark = (label: string, runs: number | undefined): string => {
    if (runs === undefined) return `  ${label}`;
    return runs > 0 ? `${colors.green('✓')} ${label}` : colors.red(`✗ ${label}`);
  };
  const stages = covered.filter(({ runs }) => runs !== undefined);
  const totals = [
    ...share(unit, stages),
    ...share(
      'branches',
      covered.flatMap(({ branches }) => branches),
    ),
  ];
  const width = covered.reduce((widest, { name }) => Math.max(widest, printable(name).length), 0);
  const lines = covered.map(({ name, runs, branches }) => {
    const ways = branches.map((branch) => mark(printable(branch.label), branch.runs));
    const label = ways.length > 0 ? printable(name).padEnd(width) : printable(name);
    return `  ${[mark(label, runs), ...ways].join('  ')}`;
  });
  return [colors.bold(`Coverage of ${printable(title)}: ${totals.join(', ')}`), ...lines];
}

/** `--coverage`: what the runs of each stage and pipeline took, and what none did. */
export function printCoverage(ran: readonly (Job & { run: RunRecord })[], { json }: { readonly json?: boolean }): void {
  const colors = colorsFor(json ? process.stderr : process.stdout);
  for (const { title, kind, jobs } of groupJobs(ran)) {
    const [{ scenario }] = jobs;
    const runs = jobs.map(({ run }) => run);
    const covered =
      kind === 'stage' ? coverStage(runs) : coverPipeline(outlineOf(readPipeline(scenario.run ?? '', scenario)), runs);
    const lines = formatCoverage(title, kind === 'stage' ? 'tasks' : 'stages', covered, colors);
    (json ? printAside : print)(['', ...lines].join('\n'));
  }
}
