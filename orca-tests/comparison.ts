import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Execution, StageExecution, Values } from '@org/stage-kit';
import { type PipelineOptions, startPipeline } from '@org/testkit';
import { expect, vi } from 'vitest';
import { type Orca, scratchFolder, waitFor } from '../test-support/orca/rig.ts';
import plugin from './fixtures/plugin.ts';

/** Where fixtures/plugin.ts records its calls, here and in a host. */
const HOOKS_FILE = (process.env.HOOKS_FILE = join(scratchFolder(), 'hooks.log'));
writeFileSync(HOOKS_FILE, '');

export function hooksOf(pipelineName: string): string[] {
  const lines = readFileSync(HOOKS_FILE, 'utf8').split('\n');
  return lines.flatMap((line) => (line.startsWith(`${pipelineName}\t`) ? line.slice(pipelineName.length + 1) : []));
}

/** The commands that a case can give, in Orca and in the harness alike. */
export interface Driver {
  until(test: (execution: Execution) => unknown): Promise<unknown>;
  /** Waits until the `slow` stage is inside its call. */
  working(): Promise<unknown>;
  ended(): Promise<unknown>;
  cancel(): Promise<unknown>;
  pause(): Promise<unknown>;
  resume(): Promise<unknown>;
  restart(stage: string): Promise<unknown>;
  skip(stage: string): Promise<unknown>;
  patch(stage: string, context: Values): Promise<unknown>;
}

export interface Case {
  /** They run one after another. Each needs a `type` and a `name`. */
  readonly stages: readonly Values[];
  readonly pipeline?: Values;
  /** Brings the run to the point of interest. An outage begins after this. */
  before?(driver: Driver): Promise<unknown>;
  act?(driver: Driver): Promise<unknown>;
  /** The pipeline's status, so that the two cannot agree on an accident. */
  readonly status: string;
}

export const stageOf = (execution: Execution, name: string): StageExecution | undefined =>
  execution.stages.find((stage) => stage.name === name);

/** What depends on time or on ids, or is bookkeeping. */
const UNCOMPARED = new Set(
  'stageKit seen key lastKey keys exception restartDetails lastModifiedBy expressionEvaluationSummary'.split(' '),
);
const OWN_TYPES = new Set(plugin.stages.map((stage) => (stage as { type: string }).type));

/** Orca fills in more of an artifact than the harness does. */
function withReferences({ artifacts, resolvedExpectedArtifacts, ...rest }: Values): Values {
  const bound = resolvedExpectedArtifacts as { boundArtifact: Values }[] | undefined;
  return {
    ...rest,
    artifacts: (artifacts as Values[] | undefined)?.map(({ reference }) => reference),
    bound: bound?.map(({ boundArtifact }) => boundArtifact.reference),
  };
}

function summarize(execution: Execution, hooks: readonly string[]): unknown {
  const stages = execution.stages
    .filter(({ type }) => type !== 'stageKit')
    .map(({ name, type, status, tasks, context, outputs, parentStageId, syntheticStageOwner }) => {
      const compared = Object.entries(context).filter(([key]) => !UNCOMPARED.has(key));
      const summary = {
        status,
        tasks: tasks.map((task) => `${task.name} ${task.status}`),
        place:
          parentStageId && `${syntheticStageOwner} ${execution.stages.find(({ id }) => id === parentStageId)?.name}`,
        ...(OWN_TYPES.has(type) && { context: withReferences(Object.fromEntries(compared)) }),
        ...(type !== 'manualJudgment' && { outputs: withReferences(outputs) }),
      };
      return [name, summary];
    });
  return JSON.parse(JSON.stringify({ status: execution.status, stages: Object.fromEntries(stages), hooks }));
}

function pipelineOf(name: string, { stages, pipeline }: Case): Values {
  const chained = stages.map((stage, index) => ({
    refId: `${index + 1}`,
    requisiteStageRefIds: index === 0 ? [] : [`${index}`],
    ...stage,
  }));
  return { application: 'shop', name, stages: chained, ...pipeline };
}

const TRIGGER = { type: 'manual', user: 'ada', parameters: { version: '1.2' } };

async function runInHarness(name: string, one: Case): Promise<unknown> {
  const isJudged = one.stages.some(({ type }) => type === 'manualJudgment' || type === 'gated');
  const options: PipelineOptions = {
    plugins: [plugin],
    trigger: TRIGGER,
    judgments: isJudged ? { Approve: { decision: 'none' } } : {},
  };
  const run = await startPipeline(pipelineOf(name, one), options);
  const ended = (): Promise<unknown> => run.finish();
  const driver: Driver = {
    until: (test) => run.until(() => Boolean(test(run.execution))),
    working: () => run.until(() => hooksOf(name).length > 0),
    ended,
    cancel: () => run.cancel(),
    pause: () => run.pause(),
    resume: () => run.resume(),
    restart: (stage) => run.restart(stage),
    skip: (stage) => run.skip(stage),
    patch: (stage, context) => run.patch(stage, context),
  };
  await one.before?.(driver);
  await one.act?.(driver);
  await ended();
  expect(run.execution.status).toBe(one.status);
  return summarize(run.execution, hooksOf(name));
}

/** A case that is under way in Orca. */
export interface Trial {
  readonly id: string;
  act(): Promise<unknown>;
  /** Waits for its end, and expects the same statuses, tasks, contexts, outputs and hook calls as in the harness. */
  compare(): Promise<Execution>;
}

let trials = 0;

/** Starts a case in Orca, and returns once its `before` is done. */
export async function startTrial(orca: Orca, one: Case): Promise<Trial> {
  const name = `trial ${++trials}`;
  const expected = await runInHarness(`${name} in the harness`, one);
  const id = await orca.start({ ...pipelineOf(name, one), trigger: TRIGGER }, TRIGGER.user);
  let sentToJob: Values | undefined;
  async function patch(stage: string, context: Values): Promise<void> {
    if (stage === 'Job') sentToJob = context;
    await orca.patch(id, stage, context);
  }
  /** Orca can overwrite a patch while it stores a poll, and the job polls often. As the guide says, it is sent again. */
  async function hasKeptPatch(): Promise<boolean> {
    const job = stageOf(await orca.execution(id), 'Job');
    if (sentToJob === undefined || job?.status !== 'RUNNING') return true;
    if (job.context.lastModifiedBy === undefined) await patch('Job', sentToJob);
    return false;
  }
  const driver: Driver = {
    until: (test) => orca.until(id, test),
    working: () => waitFor(() => hooksOf(name).length > 0),
    ended: () => orca.ended(id),
    cancel: () => orca.cancel(id),
    pause: () => orca.pause(id),
    resume: () => orca.resume(id),
    restart: (stage) => orca.restart(id, stage),
    skip: (stage) => patch(stage, { manualSkip: true }),
    patch,
  };
  await one.before?.(driver);
  return {
    id,
    act: async () => one.act?.(driver),
    async compare() {
      await waitFor(hasKeptPatch);
      await orca.ended(id);
      // A stage's `cancel` hook runs after the end.
      const read = async (): Promise<unknown> => summarize(await orca.execution(id), hooksOf(name));
      await vi.waitFor(async () => expect(await read()).toEqual(expected), { timeout: 45_000, interval: 250 });
      return orca.execution(id);
    },
  };
}

export async function compare(orca: Orca, one: Case): Promise<Execution> {
  const trial = await startTrial(orca, one);
  await trial.act();
  return trial.compare();
}
