import { isFailure, type StageExecution } from '@org/stage-kit';
import type { Run } from '../../../runtime/run.ts';
import type { Choice } from './choices.ts';
import { valuesToTry } from './conditions.ts';
import { optionsIn, type Outline, type OutlinedStage } from './outline.ts';

/** A place at which a run could have gone another way. */
export interface Fork {
  /** The same for every run of the pipeline. */
  readonly id: string;
  /** The ways that this run did not take. */
  readonly others: readonly Choice[];
}

/** A stage of the pipeline together with what became of it in a run. */
export interface StageInRun {
  readonly stage: OutlinedStage;
  readonly ran: StageExecution;
}

export const forkIdOf = (choice: Choice): string =>
  choice.kind === 'parameter' ? `parameter ${choice.name}` : `stage ${choice.stage.refId}`;

/** The pipeline's own stages by their ids in a run. */
export function stagesById(outline: Outline, run: Run): Map<string, StageInRun> {
  const byRefId = new Map(outline.stages.map((stage) => [stage.refId, stage]));
  return new Map(
    run.execution.stages.flatMap((ran) => {
      const stage = ran.parentStageId ? undefined : byRefId.get(ran.refId);
      return stage ? [[ran.id, { stage, ran }] as const] : [];
    }),
  );
}

/** The stages that began, in that order. One that its condition skipped did not. */
export function startedStages(outline: Outline, run: Run): StageInRun[] {
  const stages = stagesById(outline, run);
  const ids = run.events.flatMap((event) => {
    // A stage that fails while it is planned has an end and no start.
    const began = event.type === 'stageStarted' || (event.type === 'stageEnded' && isFailure(event.status));
    return began ? event.stageId : [];
  });
  return [...new Set(ids)].flatMap((id) => stages.get(id) ?? []);
}

function otherAnswers({ stage, ran: { context } }: StageInRun): Choice[] {
  const { judgmentStatus, judgmentInput } = context;
  const options = optionsIn(context.judgmentInputs);
  const wasGiven = (option?: string): boolean =>
    judgmentStatus === 'continue' && (option === undefined || option === String(judgmentInput));
  const choices = (options.length > 0 ? options : [undefined])
    .filter((option) => !wasGiven(option))
    .map((option): Choice => ({ kind: 'continue', stage, option }));
  return judgmentStatus === 'stop' ? choices : [...choices, { kind: 'stop', stage }];
}

function otherEndings(started: StageInRun): Choice[] {
  const { stage, ran } = started;
  if (stage.type === 'manualJudgment') return otherAnswers(started);
  // Its conditions decide how a check of preconditions ends, and the search varies what those read.
  if (stage.type === 'checkPreconditions' || isFailure(ran.status)) return [];
  return [{ kind: 'fail', stage }];
}

/** Makes the function that lists a run's forks: the parameters, then the stages in the order in which they began. */
export function createForkFinder(outline: Outline): (run: Run) => Fork[] {
  const parameters = outline.parameters.map((parameter) =>
    valuesToTry(outline, parameter).map((value) => ({ kind: 'parameter' as const, name: parameter.name, value })),
  );
  return (run) => {
    const given = run.execution.trigger.parameters;
    const ofParameters = parameters.flatMap((choices) => {
      const others = choices.filter(({ name, value }) => value !== String(given?.[name]));
      return choices[0] ? { id: forkIdOf(choices[0]), others } : [];
    });
    const ofStages = startedStages(outline, run).map((started) => ({
      id: forkIdOf({ kind: 'fail', stage: started.stage }),
      others: otherEndings(started),
    }));
    return [...ofParameters, ...ofStages];
  };
}
