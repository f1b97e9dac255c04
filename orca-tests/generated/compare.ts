import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Execution, isComplete, type StageExecution, UsageError, type Values } from '@org/stage-kit';
import { startPipeline } from '@org/testkit';
import { type Orca, startOrca } from '../../test-support/orca/rig.ts';
import type { GeneratedCase } from './generate.ts';

/** What is compared of a case: each run of it, before and after the restart, or that it was refused at launch. */
export type Outcome = Values[] | 'refused';

/** An Orca that can run child pipelines. */
export interface OrcaWithChildren extends Orca {
  /** Saves a pipeline as the only one of its application. */
  save(pipeline: Values): void;
}

export async function startOrcaWithChildren(): Promise<OrcaWithChildren> {
  const folder = mkdtempSync(join(tmpdir(), 'saved-pipelines-'));
  const orca = await startOrca({ settings: { 'rig.saved-pipelines': folder } });
  return {
    ...orca,
    save: (pipeline) => writeFileSync(join(folder, `${String(pipeline.application)}.json`), JSON.stringify([pipeline])),
    stop: () => orca.stop().finally(() => rmSync(folder, { recursive: true })),
  };
}

const referencesOf = (artifacts: unknown): unknown =>
  (artifacts as Values[] | undefined)?.map(({ reference }) => reference);

function boundIn(expected: unknown): unknown {
  return (expected as Values[] | undefined)?.map(({ id, boundArtifact }) => [id, (boundArtifact as Values).reference]);
}

/** Each poll evaluates a context again, so a variable that reads itself grows with the number of polls, which is timing. */
function afterPolls(value: unknown): unknown {
  return JSON.stringify(value)?.includes('${') ? 'unresolved' : value;
}

function summariseStage({ type, status, tasks, context, outputs }: StageExecution): Values {
  const { artifacts, resolvedExpectedArtifacts, ...values } = outputs;
  return {
    status,
    tasks: tasks.map((task) => `${task.name} ${task.status}`),
    label: type === 'pipeline' ? afterPolls(context.label) : context.label,
    condition: context.stageEnabled,
    parameters: Object.entries(context.pipelineParameters ?? {})
      .map(([name, value]) => [name, afterPolls(value)])
      .sort(),
    childStatus: context.status,
    hasFailedExpressions: Object.keys(context.expressionEvaluationSummary ?? {}).length > 0,
    outputs: { ...values, artifacts: referencesOf(artifacts), bound: boundIn(resolvedExpectedArtifacts) },
  };
}

function summarise({ status, trigger, stages }: Execution): Values {
  const topLevel = stages.filter(({ parentStageId }) => parentStageId == null);
  const summary = {
    status,
    artifacts: referencesOf(trigger.artifacts),
    bound: boundIn(trigger.resolvedExpectedArtifacts),
    ...Object.fromEntries(topLevel.map((stage) => [stage.name, summariseStage(stage)])),
  };
  return JSON.parse(JSON.stringify(summary, (_key, value: unknown) => value ?? undefined)) as Values;
}

function stageToRestart({ restart }: GeneratedCase, { stages }: Execution): string | undefined {
  return stages.find(({ refId, status }) => refId === restart && isComplete(status))?.name;
}

export async function runHere(generated: GeneratedCase): Promise<Outcome> {
  const { pipeline, trigger, children } = generated;
  const run = await startPipeline(pipeline, { trigger, children, plainPath: false }).catch((error: unknown) => {
    if (error instanceof UsageError) return undefined;
    throw error;
  });
  if (run === undefined) return 'refused';
  const first = (await run.finish()).execution;
  const stage = stageToRestart(generated, first);
  if (stage === undefined) return [summarise(first)];
  await run.restart(stage);
  return [summarise(first), summarise((await run.finish()).execution)];
}

export async function runOnOrca(orca: OrcaWithChildren, generated: GeneratedCase): Promise<Outcome> {
  const { pipeline, trigger, children } = generated;
  for (const child of Object.values(children)) orca.save(child);
  const id = await orca.start({ ...pipeline, trigger }).catch((error: unknown) => {
    if (/InvalidRequestException|PatternSyntaxException/.test(String(error))) return undefined;
    throw error;
  });
  if (id === undefined) return 'refused';
  const first = await orca.ended(id);
  const stage = stageToRestart(generated, first);
  if (stage === undefined) return [summarise(first)];
  await orca.restart(id, stage, pipeline);
  return [summarise(first), summarise(await orca.ended(id))];
}

/** Calls `work` for each seed, with `width` calls in progress at a time. */
export async function forEachSeed(
  seeds: readonly number[],
  width: number,
  work: (seed: number) => Promise<unknown>,
): Promise<void> {
  const remaining = seeds.values();
  const worker = async (): Promise<void> => {
    for (const seed of remaining) await work(seed);
  };
  await Promise.all(Array.from({ length: width }, worker));
}
