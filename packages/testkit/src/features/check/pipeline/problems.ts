import { isFailure } from '@org/stage-kit';
import { formatPath } from '@org/stage-kit/runtime';
import type { Run } from '../../../runtime/run.ts';
import { isFailure as isChosenFailure } from './choices.ts';
import type { Path } from './explore.ts';
import { stagesById } from './forks.ts';
import type { Outline, OutlinedStage } from './outline.ts';

/** Something wrong with a pipeline, as one run shows it. */
export interface Problem {
  readonly kind: 'unreachable-stage' | 'expression-fails' | 'ignored-failure';
  readonly stage: OutlinedStage;
  /** Tells problems of one kind in one stage apart. */
  readonly place?: string;
  readonly message: string;
  /** How its story ends. */
  readonly ending: readonly string[];
}

function failedExpressions(outline: Outline, run: Run, { start, choices }: Path): Problem[] {
  const stages = stagesById(outline, run);
  const broken = choices.flatMap((choice) => (isChosenFailure(choice) && 'stage' in choice ? choice.stage : []));
  const told = new Set<string>();
  return run.warnings.flatMap(({ kind, stageId = '', path = [], message }): Problem[] => {
    const found = stages.get(stageId);
    if (found === undefined || (kind !== 'unresolved-expression' && kind !== 'condition-failed')) return [];
    if (start.expect?.warnings?.includes(kind)) return [];
    const { stage, ran } = found;
    // A stage that was cut short lacks the results of its own that its expressions may read.
    if (ran.status === 'CANCELED' || broken.includes(stage)) return [];
    const place = formatPath(path);
    // A stage may copy a setting, as a deploy does its manifests. That is still one expression.
    const failure = `${stageId} ${message.replace(place, '')}`;
    if (told.has(failure)) return [];
    told.add(failure);
    const summary = `An expression of "${stage.name}" fails${place && ` in ${place}`}.`;
    const ending = [`In "${stage.name}": ${message}`];
    return [{ kind: 'expression-fails', stage, place, message: summary, ending }];
  });
}

function ignoredFailures(outline: Outline, run: Run): Problem[] {
  if (run.status !== 'SUCCEEDED') return [];
  return [...stagesById(outline, run).values()].flatMap(({ stage, ran }): Problem[] => {
    // A precondition that does not hold is the usual way to leave a branch out.
    if (!isFailure(ran.status) || stage.type === 'checkPreconditions') return [];
    const setting = ran.status === 'STOPPED' ? 'failPipeline is false' : 'continuePipeline is true';
    const ending = [
      `"${stage.name}" ends as ${ran.status}, since ${setting}.`,
      'The pipeline ends as SUCCEEDED, so whatever waits for it goes on.',
    ];
    return [{ kind: 'ignored-failure', stage, message: `"${stage.name}" fails, yet the pipeline succeeds.`, ending }];
  });
}

export function problemsIn(outline: Outline, run: Run, path: Path): Problem[] {
  return [...failedExpressions(outline, run, path), ...ignoredFailures(outline, run)];
}
