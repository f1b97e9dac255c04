import type { Reference } from '@org/expression';
import { UsageError } from '@org/stage-kit';
import type { Run } from '../../../runtime/run.ts';
import type { RunHooks } from '../../../runtime/session.ts';
import { startScenario } from '../../../scenarios/run-scenario.ts';
import type { Scenario } from '../../../scenarios/scenario.ts';
import { count } from '../../../terminal/text.ts';
import { applyAcceptances, type CheckResult, type Finding, runInTurn, type SearchOptions } from '../findings.ts';
import { type Outline, type OutlinedStage, outlineOf, referencesIn, stagesById } from './outline.ts';
import { argumentsOf, describePath, type Exploration, explore, type Path, scenarioOf, withRequired } from './paths.ts';
import { type PathReport, type Problem, reportPath } from './problems.ts';

export interface PathSearchOptions extends SearchOptions<Path, PathReport> {
  /** The most runs. */
  readonly budget?: number;
}

const MAX_RUNS = 2000;
const MIN_RUNS = 50;
/** By default a search runs about this many stages in all, so that a long pipeline does not take its square. */
const STAGE_RUNS = 100_000;

/** A problem with the path that shows it. */
interface Sighting {
  readonly problem: Problem;
  readonly path: Path;
}

const idOf = ({ kind, stage, place }: Problem): string => [kind, stage, place].join(' ');
const finish = async (scenario: Scenario, hooks: RunHooks | undefined): Promise<Run> =>
  (await startScenario(scenario, hooks)).run.finish();

/** Runs the paths that lead from these scenarios, in any thread. */
export async function createPathRunner(
  starts: readonly [Scenario, ...Scenario[]],
  hooks: RunHooks | undefined,
): Promise<{ outline: Outline; run(path: Path): Promise<PathReport> }> {
  const outline = outlineOf((await startScenario(starts[0], hooks)).pipeline);
  return {
    outline,
    async run(given) {
      const start = starts[given.start] as Scenario;
      const path = withRequired(outline, start, given);
      return reportPath(outline, start, path, await finish(scenarioOf(start, path), hooks));
    },
  };
}

function describeInput({ kind, name, path, via = '' }: Reference): string | undefined {
  if (kind === 'stage' || kind === 'stageRefId') return /^judge?ment$/.test(via) ? undefined : `the stage "${name}"`;
  const written = [name, ...path].join('.');
  return kind === 'name' && !/^((execution\.)?trigger\.)?parameters\b/.test(written) ? written : undefined;
}

/** What a stage's condition reads other than parameters and judgments. */
function otherInputsOf({ condition }: OutlinedStage): string[] {
  return [...new Set(referencesIn(condition).flatMap((reference) => describeInput(reference) ?? []))];
}

/** A scenario that is about a failure says nothing of whether the pipeline can succeed. */
function meansToSucceed({ expect, stubs = {}, judgments = {}, events, stopAt, plainPath }: Scenario): boolean {
  const choosesFailure = /"(TERMINAL|CANCELED|STOPPED|FAILED_CONTINUE|stop|none|error)"/.test(
    JSON.stringify([stubs, judgments]),
  );
  return (
    (expect?.status ?? 'SUCCEEDED') === 'SUCCEEDED' &&
    !expect?.error &&
    !choosesFailure &&
    !events &&
    !stopAt &&
    plainPath !== false
  );
}

/** Gathers what the paths have shown, and draws the conclusions that need all of them. */
class Evidence {
  readonly #sightings = new Map<string, Sighting>();
  readonly #reached = new Set<number>();
  readonly #skippedOn = new Map<number, Path>();
  /** The stages that lacked data, by what they lacked. */
  readonly #gaps = new Map<string, Set<number>>();
  readonly #blockedBy = new Map<number, string>();
  #firstPath: Path | undefined;
  #failure: Sighting | undefined;
  #hasSucceeded = false;

  constructor(
    private readonly outline: Outline,
    private readonly starts: readonly Scenario[],
    private readonly notes: Set<string>,
  ) {}

  add(path: Path, { succeeded, started, skipped, problems, gaps, failure }: PathReport): void {
    const start = this.starts[path.start] as Scenario;
    this.#firstPath ??= path;
    this.#hasSucceeded ||= succeeded;
    for (const stage of started) this.#reached.add(stage);
    for (const stage of skipped) if (!this.#skippedOn.has(stage)) this.#skippedOn.set(stage, path);
    for (const problem of problems)
      if (!this.#sightings.has(idOf(problem))) this.#sightings.set(idOf(problem), { problem, path });
    for (const { stage, cause, blocks } of gaps) {
      this.#gaps.set(cause, (this.#gaps.get(cause) ?? new Set<number>()).add(stage));
      if (blocks) this.#blockedBy.set(stage, cause);
    }
    if (failure === undefined || this.#blockedBy.has(failure.stage)) return;
    const { name } = this.#stage(failure.stage);
    if (failure.isMistake && start.expect?.error === undefined) {
      if (path.choices.length === 0) throw new UsageError(failure.message);
      this.notes.add(`On some paths "${name}" could not run, and so failed: ${failure.message}`);
    }
    const ending = [`"${name}" fails: ${failure.message}`, 'No other parameter or judgment lets the pipeline succeed.'];
    const problem: Problem = {
      kind: 'never-succeeds',
      stage: failure.stage,
      message: `No path succeeds: "${name}" fails.`,
      ending,
    };
    if (meansToSucceed(start)) this.#failure ??= { problem, path };
  }

  conclude({ complete, branchesComplete }: Exploration): Sighting[] {
    const mayBeFailing = !this.#hasSucceeded && this.#blockedBy.size === 0;
    const failure = mayBeFailing && (complete || branchesComplete) ? this.#failure : undefined;
    const lacksData = new Set([...this.#gaps.values()].flatMap((stages) => [...stages]));
    const unreachable: Sighting[] = [];
    const undecided: string[] = [];
    const behind = new Map<string, number>();
    // A stage that fails for lack of data hides those after it and, by halting the pipeline, those beside it.
    const [blocker] = this.#blockedBy.values();
    for (const stage of this.outline.stages.filter(({ index }) => !this.#reached.has(index) && !lacksData.has(index))) {
      const skippedOn = this.#skippedOn.get(stage.index);
      const inputs = skippedOn ? otherInputsOf(stage) : [];
      const cause = skippedOn
        ? undefined
        : (this.#causeBefore(stage.index) ?? (this.#hasSucceeded ? undefined : blocker));
      if (cause !== undefined) behind.set(cause, (behind.get(cause) ?? 0) + 1);
      else if (failure && !skippedOn) continue;
      else if (complete || (branchesComplete && skippedOn && inputs.length === 0)) {
        const advice =
          inputs.length > 0 ? [`If other data in ${inputs.join(' or ')} would, save a scenario that has it.`] : [];
        const ending = ['No other parameter, judgment or failure makes it run.', ...advice];
        const problem: Problem = {
          kind: 'unreachable-stage',
          stage: stage.index,
          message: `No path reaches "${stage.name}".`,
          ending,
        };
        unreachable.push({ problem, path: skippedOn ?? (this.#firstPath as Path) });
      } else undecided.push(stage.name);
    }

    for (const [cause, stages] of this.#gaps) {
      const more = behind.has(cause) ? `, and ${count(behind.get(cause) ?? 0, 'stage')} after that` : '';
      const names = listNames([...stages].map((index) => this.#stage(index).name));
      this.notes.add(`Not checked, since only a real run has ${cause}: ${names}${more}. Put an example in a scenario.`);
    }
    if (undecided.length > 0) this.notes.add(`None of the paths that were tried reaches ${listNames(undecided)}.`);
    return [...unreachable, ...this.#sightings.values(), ...(failure ? [failure] : [])];
  }

  #stage(index: number): OutlinedStage {
    return this.outline.stages[index] as OutlinedStage;
  }

  #inherited: Map<number, string | undefined> | undefined;

  /** What some stage before this one lacked, and failed for. */
  #causeBefore(stage: number): string | undefined {
    if (this.#inherited === undefined) {
      const { order, parents } = this.outline.graph;
      const inherited = (this.#inherited = new Map<number, string | undefined>());
      for (const index of order)
        inherited.set(
          index,
          parents[index]?.map((parent) => this.#blockedBy.get(parent) ?? inherited.get(parent)).find(Boolean),
        );
    }
    return this.#inherited.get(stage);
  }
}

const MAX_NAMES = 5;

function listNames(names: readonly string[]): string {
  const shown = names.slice(0, MAX_NAMES).map((name) => `"${name}"`);
  return [...shown, ...(names.length > MAX_NAMES ? [`${names.length - MAX_NAMES} more`] : [])].join(', ');
}

function explainMiss(outline: Outline, index: number, run: Run): string {
  const [id, found] = [...stagesById(outline, run)].find(([, { stage }]) => stage.index === index) ?? [];
  const reasons = run.events.flatMap((event) =>
    (event.type === 'stageEnded' || event.type === 'stageNotStarted') && event.stageId === id ? event : [],
  );
  return `"${found?.stage.name}" ${found?.ran.status === 'SKIPPED' ? 'is skipped' : 'never starts'}. ${reasons.at(-1)?.reason ?? ''}`.trim();
}

function shows({ started, problems, succeeded }: PathReport, problem: Problem): boolean {
  if (problem.kind === 'unreachable-stage') return !started.includes(problem.stage);
  return problem.kind === 'never-succeeds' ? !succeeded : problems.some((each) => idOf(each) === idOf(problem));
}

/** Searches the paths that lead from these scenarios, which all run one pipeline. */
export async function searchPaths(
  starts: readonly [Scenario, ...Scenario[]],
  options: PathSearchOptions = {},
): Promise<CheckResult> {
  const { hooks, command, runAll = runInTurn } = options;
  const { outline, run } = await createPathRunner(starts, hooks);
  const { budget = Math.min(MAX_RUNS, Math.max(MIN_RUNS, Math.floor(STAGE_RUNS / outline.stages.length))) } = options;
  if (!Number.isSafeInteger(budget) || budget < 1)
    throw new UsageError(`The budget is ${budget}. It must be a number of runs, from 1.`);
  const notes = new Set<string>();
  const evidence = new Evidence(outline, starts, notes);

  const roots = starts.flatMap(({ trigger: own }, start): Path[] =>
    own === undefined && outline.triggers.length > 0
      ? outline.triggers.map((trigger) => ({ start, trigger, choices: [] }))
      : [{ start, choices: [] }],
  );
  const exploration = await explore(
    outline,
    roots,
    budget,
    (paths) => runAll(paths, run),
    (path, report) => evidence.add(path, report),
  );
  const sampled = new Set(roots.flatMap(({ trigger }) => (trigger ? String(trigger.type) : [])));
  if (sampled.size > 0) notes.add(`Assumed sample data for the trigger: ${[...sampled].join(', ')}.`);
  if (!exploration.complete) notes.add(`The budget of ${budget} runs ended the search. Raise it to try longer paths.`);

  // Findings often share a path, and its command is run once for all of them.
  const repeats = new Map<string, { run: Run; report: PathReport }>();
  const found: Finding[] = [];
  for (const { problem, path: chosen } of evidence.conclude(exploration)) {
    const start = starts[chosen.start] as Scenario;
    const path = withRequired(outline, start, chosen);
    const scenario = scenarioOf(start, path);
    let repeat = repeats.get(JSON.stringify(path));
    if (repeat === undefined) {
      const read = await command?.read(start, argumentsOf(path), notes);
      const again = await finish(read?.scenario ?? scenario, read?.hooks ?? hooks);
      repeats.set(JSON.stringify(path), (repeat = { run: again, report: reportPath(outline, start, path, again) }));
    }
    if (!shows(repeat.report, problem)) {
      notes.add(`One run showed this, but not when it was repeated: ${problem.message}`);
      continue;
    }
    const { kind, message, ending } = problem;
    const stage = outline.stages[problem.stage]?.name;
    const miss = kind === 'unreachable-stage' ? [explainMiss(outline, problem.stage, repeat.run)] : [];
    const { parameters, judgments, stubs } = scenario;
    // An expression that fails is only a warning to a run.
    const reproduce =
      command?.write(start, [...argumentsOf(path), ...(kind === 'expression-fails' ? ['--strict'] : [])]) ??
      `runPipeline(pipeline, { ...options, ...${JSON.stringify({ trigger: path.trigger, parameters, judgments, stubs })} })`;
    const story = [...describePath(start, path), ...miss, ...ending];
    found.push({ kind, message, story, reproduce, accept: { kind, stage }, stage, scenario, run: repeat.run });
  }
  const { runs, complete } = exploration;
  return {
    ...applyAcceptances(
      found,
      starts.flatMap(({ accept = [] }) => accept),
    ),
    runs,
    complete,
    notes: [...notes],
  };
}
