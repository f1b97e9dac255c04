import { UsageError } from '@org/stage-kit';
import type { Run } from '../../../runtime/run.ts';
import type { RunHooks } from '../../../runtime/session.ts';
import { startScenario } from '../../../scenarios/run-scenario.ts';
import type { Scenario } from '../../../scenarios/scenario.ts';
import { applyAcceptances, type CheckResult, type Finding } from '../findings.ts';
import { applyChoices, flagsOf, tellChoice, withRequired } from './choices.ts';
import { explore, type Path } from './explore.ts';
import { outlineOf } from './outline.ts';
import { problemsIn } from './problems.ts';
import { type Sighting, trackReach } from './reach.ts';

const DEFAULT_BUDGET = 2000;
const MISSING_DATA =
  'If a real trigger or stage gives what an expression lacks, put that in a scenario, or use --trigger.';

export interface SearchOptions {
  readonly hooks?: RunHooks;
  /** The most runs. */
  readonly budget?: number;
  /** Writes the command that runs one of the scenarios with these further arguments of `testkit run`. */
  readonly commandFor?: (start: Scenario, args: readonly string[]) => string;
}

function reproduce({ problem, path }: Sighting, commandFor: SearchOptions['commandFor']): string {
  // An expression that fails is only a warning to a run.
  const args = [...path.choices.flatMap(flagsOf), ...(problem.kind === 'expression-fails' ? ['--strict'] : [])];
  if (commandFor) return commandFor(path.start, args);
  const { parameters, judgments, stubs } = applyChoices(path.start, path.choices);
  return `runPipeline(pipeline, { ...options, ...${JSON.stringify({ parameters, judgments, stubs })} })`;
}

function toFinding(sighting: Sighting, { commandFor }: SearchOptions): Finding {
  const { problem, path, run } = sighting;
  const { name } = path.start;
  const opening = name === undefined ? 'The pipeline starts.' : `The pipeline starts as in the scenario "${name}".`;
  return {
    kind: problem.kind,
    message: problem.message,
    story: [opening, ...path.choices.map(tellChoice), ...problem.ending],
    reproduce: reproduce(sighting, commandFor),
    stage: problem.stage.name,
    scenario: applyChoices(path.start, path.choices),
    run,
  };
}

/** Searches the paths that lead from these scenarios, which all run one pipeline. */
export async function searchPaths(
  starts: readonly [Scenario, ...Scenario[]],
  options: SearchOptions = {},
): Promise<CheckResult> {
  const { hooks, budget = DEFAULT_BUDGET } = options;
  if (!Number.isSafeInteger(budget) || budget < 1)
    throw new UsageError(`The budget is ${budget}. It must be a number of runs, from 1.`);
  const outline = outlineOf((await startScenario(starts[0], hooks)).pipeline);
  const reach = trackReach(outline);
  const sightings = new Map<string, Sighting>();
  const mistakes = new Set<string>();

  async function visit({ start, choices }: Path): Promise<Run> {
    const path = { start, choices: withRequired(outline, start, choices) };
    const run = await (await startScenario(applyChoices(start, path.choices), hooks)).run.finish();
    if (run.error?.usage && start.expect?.error === undefined) {
      if (choices.length === 0) throw new UsageError(run.error.message);
      mistakes.add(`On some paths "${run.error.stage}" could not run, and so failed: ${run.error.message}`);
    }
    reach.record(path, run);
    for (const problem of problemsIn(outline, run, path)) {
      const id = [problem.kind, problem.stage.refId, problem.place].join(' ');
      if (!sightings.has(id)) sightings.set(id, { problem, path, run });
    }
    return run;
  }

  const exploration = await explore(outline, starts, budget, visit);
  const { runs, complete } = exploration;
  const { unreachable, undecided } = reach.conclude(exploration);
  const notes = [...mistakes];
  const failsAtOnce = ({ problem, path }: Sighting): boolean =>
    problem.kind === 'expression-fails' && path.choices.every(({ kind }) => kind === 'parameter');
  if ([...sightings.values()].some(failsAtOnce)) notes.push(MISSING_DATA);
  if (!complete) notes.push(`The budget of ${budget} runs ended the search. Raise it to try longer paths.`);
  for (const { name } of undecided) notes.push(`None of the paths that were tried reaches "${name}".`);

  const found = [...unreachable, ...sightings.values()].map((sighting) => toFinding(sighting, options));
  return {
    ...applyAcceptances(
      found,
      starts.flatMap(({ accept = [] }) => accept),
    ),
    runs,
    complete,
    notes,
  };
}
