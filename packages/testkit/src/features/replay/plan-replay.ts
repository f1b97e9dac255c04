import { isMap, toPlain } from '@org/expression';
import { formatDuration, isComplete, type StageExecution, type Values } from '@org/stage-kit';
import type { ExpectedStage, Scenario } from '../../scenarios/scenario.ts';
import type { SavedExecution } from './saved-execution.ts';
import { eventsOf, judgmentOf, partStubsOf, skipOf, stubOf } from './saved-stand-ins.ts';
import { began, definitionOf, type OwnStages, runsAgain } from './stage-roles.ts';

/** A stage of the saved execution, and the one of the pipeline that takes its place. Either may be missing. */
export interface Pair {
  readonly saved?: StageExecution;
  readonly definition?: Values;
  /** What names it in the scenario: its name, or its refId where the name is shared. */
  readonly key: string;
  readonly runsAgain: boolean;
}

export interface ReplayPlan {
  readonly scenario: Scenario;
  readonly pairs: readonly Pair[];
}

function rebuildPipeline(saved: SavedExecution, own: OwnStages): Values {
  const { application, name, pipelineConfigId: id, spelEvaluator, templateVariables } = saved;
  return {
    application,
    name,
    id,
    spelEvaluator,
    templateVariables,
    stages: saved.topLevel.map((stage) => definitionOf(stage, own)),
  };
}

/** A stage is known by its name, or else, as after a renaming, by its refId and type. */
function pairUp(stages: readonly StageExecution[], pipeline: Values, own: OwnStages): Pair[] {
  const definitions = (Array.isArray(pipeline.stages) ? pipeline.stages : []).filter(isMap);
  const names = definitions.map((each) => String(each.name ?? each.type));
  const unpaired = new Set(stages);
  const partners = new Map<number, StageExecution>();
  const rules = [
    (stage: StageExecution, index: number) => stage.name === names[index] && stage.refId === definitions[index]?.refId,
    (stage: StageExecution, index: number) => stage.name === names[index],
    (stage: StageExecution, index: number) =>
      stage.refId === definitions[index]?.refId && stage.type === definitions[index]?.type,
  ];
  for (const fits of rules) {
    for (const index of definitions.keys()) {
      const partner = partners.has(index) ? undefined : [...unpaired].find((stage) => fits(stage, index));
      if (partner && unpaired.delete(partner)) partners.set(index, partner);
    }
  }
  const pairs = definitions.map((definition, index): Pair => {
    const [saved, name = ''] = [partners.get(index), names[index]];
    const key = names.indexOf(name) === names.lastIndexOf(name) ? name : String(definition.refId);
    return { saved, definition, key, runsAgain: !saved || runsAgain({ ...saved, type: String(definition.type) }, own) };
  });
  return [...pairs, ...[...unpaired].map((saved) => ({ saved, key: saved.name, runsAgain: false }))];
}

function expectationOf({ status, outputs }: StageExecution, pair: Pair): ExpectedStage | StageExecution['status'] {
  return pair.runsAgain && Object.keys(outputs).length > 0 ? { status, outputs: toPlain(outputs) } : status;
}

/** The scenario that does again what an execution did: with its own pipeline, or with a changed one. */
export function planReplay(saved: SavedExecution, own: OwnStages, changed?: Values): ReplayPlan {
  const pipeline = changed ?? rebuildPipeline(saved, own);
  const pairs = pairUp(saved.topLevel, pipeline, own);

  function table<Entry>(
    entryOf: (stage: StageExecution, definition: Values, pair: Pair) => Entry | false,
  ): Record<string, Entry> | undefined {
    const entries = pairs.flatMap((pair) => {
      const entry = pair.saved && pair.definition && entryOf(pair.saved, pair.definition, pair);
      return entry ? [[pair.key, entry] as const] : [];
    });
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  }

  const stubbed = pairs.flatMap(({ saved: stage, definition, key, runsAgain: isReal }) =>
    stage && definition && !isReal && began(stage) ? { stage, definition, key } : [],
  );
  const stubs = stubbed.flatMap(({ stage, definition, key }) => [
    [key, stubOf(saved, stage, definition)] as const,
    ...(definition.type === stage.type ? partStubsOf(saved, stage) : []),
  ]);
  const skips = stubbed.flatMap(({ stage, key }) => (stage.status === 'SKIPPED' ? skipOf(saved, stage, key) : []));
  const events = [...skips, ...eventsOf(saved)];
  const scenario: Scenario = {
    name: `${saved.name} as in ${saved.id ?? 'its saved execution'}`,
    run: pipeline,
    executionId: saved.id ?? undefined,
    startTime: new Date(saved.startTime).toISOString(),
    trigger: saved.trigger ?? undefined,
    stubs: stubs.length > 0 ? Object.fromEntries(stubs) : undefined,
    judgments: table(
      (stage, { type }, pair) =>
        type === 'manualJudgment' && pair.runsAgain && began(stage) && judgmentOf(saved, stage),
    ),
    events: events.length > 0 ? events : undefined,
    stopAt: isComplete(saved.status) ? undefined : formatDuration(saved.lastTime - saved.startTime),
    expect: { status: saved.status, stages: table((stage, _definition, pair) => expectationOf(stage, pair)) },
  };
  return { scenario, pairs };
}
