import type { Run } from '../../../runtime/run.ts';
import type { Scenario } from '../../../scenarios/scenario.ts';
import { type Choice, isFailure } from './choices.ts';
import { steers } from './conditions.ts';
import { createForkFinder, type Fork, forkIdOf } from './forks.ts';
import type { Outline } from './outline.ts';

/** A scenario, and the choices by which a run leaves it. */
export interface Path {
  readonly start: Scenario;
  readonly choices: readonly Choice[];
}

interface Candidate extends Path {
  /** The forks of the run that this path branched from. */
  readonly known: ReadonlySet<string>;
}

export interface Exploration {
  readonly runs: number;
  /** Whether every path was run. */
  readonly complete: boolean;
  /** Whether every combination of judgments' options and of the parameters that conditions read was run. */
  readonly branchesComplete: boolean;
}

const MAX_FAILURES = 2;
const COST = { branch: 1, failure: 2, otherParameter: 3 };

/** Each path has one parent, itself without its last choice, so none is run twice. */
function childrenOf({ start, choices, known }: Candidate, forks: readonly Fork[], run: Run): Candidate[] {
  const last = choices.at(-1);
  const later = forks.slice(last ? forks.findIndex(({ id }) => id === forkIdOf(last)) + 1 : 0);
  const failures = choices.filter(isFailure).length;
  // Once a failure has failed the pipeline, only the stages that it alone brings in can show anything new.
  const open = failures > 0 && run.status !== 'SUCCEEDED' ? later.filter(({ id }) => !known.has(id)) : later;
  const ids = new Set(forks.map(({ id }) => id));
  return open
    .flatMap(({ others }) => others)
    .filter((choice) => failures < MAX_FAILURES || !isFailure(choice))
    .map((choice) => ({ start, choices: [...choices, choice], known: ids }));
}

/**
 * Runs paths until none is left or the budget is spent: the scenarios, each single choice, then combinations by their
 * cost. A path thus comes after every part of it, and the first path to show a problem needs all its choices.
 */
export async function explore(
  outline: Outline,
  starts: readonly Scenario[],
  budget: number,
  visit: (path: Path) => Promise<Run>,
): Promise<Exploration> {
  const forksOf = createForkFinder(outline);
  const steering = new Set(outline.parameters.filter((each) => steers(outline, each)).map(({ name }) => name));

  function costOf(choice: Choice): number {
    if (choice.kind === 'parameter' && !steering.has(choice.name)) return COST.otherParameter;
    return isFailure(choice) ? COST.failure : COST.branch;
  }
  const rankOf = ({ choices }: Path): number =>
    choices.length === 1 ? 1 : choices.reduce((sum, choice) => sum + costOf(choice), 0);

  const byRank: Candidate[][] = [starts.map((start) => ({ start, choices: [], known: new Set() }))];
  let runs = 0;
  for (; runs < Math.max(budget, starts.length); runs++) {
    const path = byRank.find((waiting) => waiting?.length > 0)?.shift();
    if (path === undefined) break;
    const run = await visit(path);
    for (const child of childrenOf(path, forksOf(run), run)) (byRank[rankOf(child)] ??= []).push(child);
  }

  const left = byRank.flat();
  const onlyBranches = ({ choices }: Path): boolean => choices.every((choice) => costOf(choice) === COST.branch);
  return { runs, complete: left.length === 0, branchesComplete: !left.some(onlyBranches) };
}
