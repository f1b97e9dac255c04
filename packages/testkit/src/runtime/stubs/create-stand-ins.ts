import type { BuiltinStage, EngineEvent } from '@org/engine';
import type { Stage, StageExecution } from '@org/stage-kit';
import type { Simulation } from '../scheduler/simulation.ts';
import { IMITATIONS, isCloudType } from './imitations.ts';
import { judgmentOptions, scheduleAnswer, toJudgment } from './judgments.ts';
import { missingChild, missingRoute, missingSettings, type Obstacle, stubIfNeeded } from './stub-if-needed.ts';
import { bareStub, stubStage } from './stub-stage.ts';
import type { StandInTables } from './stub-types.ts';
import { entryFor, type Named } from './tables.ts';

export interface StandInOptions extends StandInTables {
  readonly plainPath: boolean;
  /** Whether a mock would answer this request, or the network may. */
  hasRoute(method: string, url: string): boolean;
  hasChild(idOrName: string): boolean;
  simulation(): Simulation;
}

/** What takes the place of clouds and people in one run. */
export interface StandIns {
  resolveStage(stage: Readonly<StageExecution>, found: Stage | undefined): Stage;
  /** Must be told of every event. */
  onEvent(event: EngineEvent): void;
  /** What was assumed for want of being told, as sentences. */
  readonly notes: readonly string[];
}

function isBuiltin(stage: Stage | undefined): stage is BuiltinStage {
  return stage !== undefined && 'builtin' in stage;
}

function kindOf({ type, context }: StageExecution): string {
  return typeof context.alias === 'string' && !IMITATIONS.has(type) ? context.alias : type;
}

export function createStandIns(options: StandInOptions): StandIns {
  const { stubs, judgments, plainPath } = options;
  const notes = new Set<string>();
  const note = (sentence: string): void => void notes.add(sentence);
  const counts = new Map<string, number>();
  const next = (name: string): number => counts.set(name, (counts.get(name) ?? -1) + 1).get(name) as number;
  /** By stage id. These outlive the definitions, which a new engine asks for again. */
  const stubbedIds = new Set<string>();
  const judgmentStages = new Map<string, StageExecution>();

  /** The stub for a type is for the whole of a `bake`, and not again for each of its parts. */
  function namesOf(stage: StageExecution): Named {
    return stubbedIds.has(stage.parentStageId ?? '') ? { name: stage.name } : stage;
  }

  function stubFor(stage: StageExecution): BuiltinStage {
    return stubStage({
      type: stage.type,
      imitation: IMITATIONS.get(kindOf(stage)),
      begin() {
        stubbedIds.add(stage.id);
        next(stage.id);
      },
      stub: () => entryFor(stubs, namesOf(stage), counts.get(stage.id) ?? 0) ?? {},
      next,
      note,
    });
  }

  function unless(obstacle: Obstacle, stage: StageExecution, real: BuiltinStage): BuiltinStage {
    return stubIfNeeded(real, plainPath ? stubFor(stage) : bareStub(stage.type), {
      isStubbed: () => stubbedIds.has(stage.id),
      choose(call) {
        const reason = obstacle(call, real);
        if (reason === undefined) return void stubbedIds.delete(stage.id);
        stubbedIds.add(stage.id);
        note(`"${stage.name}" was stubbed: ${reason}.`);
      },
    });
  }

  function resolveStage(stage: StageExecution, found: Stage | undefined): Stage {
    if (entryFor(stubs, namesOf(stage), 0)) return stubFor(stage);
    if (found === undefined) {
      if (!plainPath) return bareStub(stage.type);
      if (!isCloudType(kindOf(stage)))
        note(`No loaded plugin has the type "${stage.type}", so its stages were stubbed.`);
      return stubFor(stage);
    }
    if (!isBuiltin(found)) return found;
    if (found.type === 'manualJudgment') judgmentStages.set(stage.id, stage);
    if (found.type === 'pipeline') return unless(missingChild(options.hasChild), stage, found);
    if (!plainPath) return found.type === 'preconfiguredWebhook' ? unless(missingSettings, stage, found) : found;
    if (found.type === 'checkPreconditions' && stage.context.preconditionType === 'clusterSize') return stubFor(stage);
    const isWebhook = found.type === 'webhook' || found.type === 'preconfiguredWebhook';
    return isWebhook ? unless(missingRoute(options.hasRoute), stage, found) : found;
  }

  function onEvent(event: EngineEvent): void {
    const stage = event.type === 'taskStarted' ? judgmentStages.get(event.stageId) : undefined;
    if (stage === undefined) return;
    const run = next(stage.id);
    const offered = judgmentOptions(stage.context);
    const given = entryFor(judgments, stage, run);
    if (given === undefined && !plainPath) return;
    if (given === undefined) {
      note(
        `"${stage.name}" was given no judgment, so it continued${offered.length > 0 ? ` with its first option, "${offered[0]}"` : ''}.`,
      );
    }
    const isCurrent = (): boolean => counts.get(stage.id) === run;
    scheduleAnswer(
      options.simulation(),
      { executionId: event.executionId, stage },
      toJudgment(given ?? {}, offered),
      isCurrent,
    );
  }

  return {
    resolveStage,
    onEvent,
    get notes() {
      return [...notes];
    },
  };
}
