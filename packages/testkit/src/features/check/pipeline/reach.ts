import type { Run } from '../../../runtime/run.ts';
import { otherInputsOf } from './conditions.ts';
import type { Exploration, Path } from './explore.ts';
import { stagesById, startedStages } from './forks.ts';
import type { Outline, OutlinedStage } from './outline.ts';
import type { Problem } from './problems.ts';

/** A problem with the path that shows it. */
export interface Sighting {
  readonly problem: Problem;
  readonly path: Path;
  readonly run: Run;
}

/** The nearest that a run came to a stage. */
interface Miss extends Omit<Sighting, 'problem'> {
  /** Whether its turn came, and it was skipped. */
  readonly skipped: boolean;
  readonly reason: string;
}

export interface Reach {
  record(path: Path, run: Run): void;
  /** The stages that no path reaches, and those that a path beyond the budget might. */
  conclude(exploration: Exploration): { unreachable: Sighting[]; undecided: OutlinedStage[] };
}

function describeMiss(stage: OutlinedStage, { skipped, reason }: Miss, inputs: readonly string[]): Problem {
  const ending = [`"${stage.name}" ${skipped ? 'is skipped' : 'never starts'}. ${reason}`.trim()];
  ending.push('No other parameter, judgment or failure makes it run.');
  if (inputs.length > 0) ending.push(`If other data in ${inputs.join(' or ')} would, save a scenario that has it.`);
  return { kind: 'unreachable-stage', stage, message: `No path reaches "${stage.name}".`, ending };
}

export function trackReach(outline: Outline): Reach {
  const unreached = new Map<OutlinedStage, Miss | undefined>(outline.stages.map((stage) => [stage, undefined]));

  function record(path: Path, run: Run): void {
    for (const { stage } of startedStages(outline, run)) unreached.delete(stage);
    if (unreached.size === 0) return;
    for (const [id, { stage, ran }] of stagesById(outline, run)) {
      const skipped = ran.status === 'SKIPPED';
      const earlier = unreached.get(stage);
      if (!unreached.has(stage) || (earlier && (earlier.skipped || !skipped))) continue;
      const reasons = run.events.flatMap((event) =>
        (event.type === 'stageEnded' || event.type === 'stageNotStarted') && event.stageId === id ? event : [],
      );
      unreached.set(stage, { path, run, skipped, reason: reasons.at(-1)?.reason ?? '' });
    }
  }

  function conclude({ complete, branchesComplete }: Exploration): ReturnType<Reach['conclude']> {
    const unreachable: Sighting[] = [];
    const undecided: OutlinedStage[] = [];
    for (const [stage, miss] of unreached) {
      if (miss === undefined) continue;
      const inputs = miss.skipped ? otherInputsOf(stage.condition ?? '') : [];
      const isSure = complete || (branchesComplete && miss.skipped && inputs.length === 0);
      if (isSure) unreachable.push({ ...miss, problem: describeMiss(stage, miss, inputs) });
      else undecided.push(stage);
    }
    return { unreachable, undecided };
  }

  return { record, conclude };
}
