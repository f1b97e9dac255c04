import { systemClock, wirePlugins } from '@org/core/runtime';
import { builtinStages, createEngine, createMemoryStore, type Delivery, launchPipeline } from '@org/engine';
import type { Values } from '@org/stage-kit';
import { type Orca, waitFor } from '../../test-support/orca/rig.ts';
import { Dice } from './generate.ts';

/** Several executions of one pipeline, which waits for a judgment. `of` counts them in the order of their starts. */
interface Step {
  readonly action: 'start' | 'continue' | 'stop' | 'cancel';
  readonly of: number;
  /** The status of each execution afterwards, and the length of the queue. */
  readonly state: string;
}

const STAGE = 'Approve';

function limitedPipeline(dice: Dice, id: string): Values {
  const limit = dice.pick([{ limitConcurrent: true }, { limitConcurrent: true }, { maxConcurrentExecutions: 2 }]);
  const stages = [{ refId: '1', name: STAGE, type: 'manualJudgment' }];
  return { id, application: 'shop', name: id, ...limit, keepWaitingPipelines: dice.chance(50), stages };
}

const describeState = (statuses: readonly unknown[], queued: unknown): string =>
  `${statuses.join(' ')}, ${String(queued)} queued`;

/** Plays random steps on this engine, and records the state after each. */
async function playHere(dice: Dice, pipeline: Values): Promise<Step[]> {
  const due: Delivery[] = [];
  const clock = { ...systemClock, now: () => 0 };
  const queue = { push: (delivery: Delivery) => void (delivery.dueAt === 0 && due.push(delivery)) };
  const options = { wiring: wirePlugins([]), clock, queue, store: createMemoryStore(), builtins: builtinStages() };
  const engine = createEngine(options);
  const records = (): ReturnType<NonNullable<typeof options.store.executionsOf>> =>
    options.store.executionsOf?.(String(pipeline.id)) ?? [];

  const steps: Step[] = [];
  while (steps.length < 9) {
    const of = dice.below(records().length);
    const status = records()[of]?.execution.status;
    const possible = { RUNNING: ['continue', 'continue', 'stop', 'cancel'], NOT_STARTED: ['cancel'] } as const;
    const action =
      (status !== 'RUNNING' && status !== 'NOT_STARTED') || steps.length < 3 || dice.chance(25)
        ? 'start'
        : dice.pick(possible[status]);
    if (action === 'start')
      await engine.start((await launchPipeline(pipeline, { ...options, id: String(records().length) })).execution);
    else if (action === 'cancel') await engine.cancel(String(of));
    else await engine.patch(String(of), STAGE, { judgmentStatus: action });
    for (let next = due.shift(); next; next = due.shift()) await engine.handle(next);
    const statuses = records().map(({ execution }) => execution.status);
    steps.push({ action, of, state: describeState(statuses, records().filter(({ queued }) => queued).length) });
  }
  return steps;
}

/** Starts, ends and cancels executions of a limited pipeline on both engines. Rejects if Orca reaches another state. */
export async function compareQueueing(orca: Orca, seed: number, id: string): Promise<void> {
  const dice = new Dice(seed);
  const pipeline = limitedPipeline(dice, id);
  const steps = await playHere(dice, pipeline);
  const ids: string[] = [];
  for (const [index, { action, of, state }] of steps.entries()) {
    const target = ids[of] ?? '';
    if (action === 'start') ids.push(await orca.start(pipeline));
    else if (action === 'cancel') await orca.cancel(target);
    else await orca.patch(target, STAGE, { judgmentStatus: action });

    let actual = '';
    const hasReachedState = async (): Promise<boolean> => {
      const executions = await Promise.all(ids.map((each) => orca.execution(each)));
      const queued = (await orca.redis('llen', `orca.pipeline.queue.${id}`)).trim();
      actual = describeState(
        executions.map(({ status }) => status),
        queued,
      );
      const isIdle = executions.every(
        ({ status, stages }) => status !== 'RUNNING' || stages[0]?.tasks[0]?.status === 'RUNNING',
      );
      return isIdle && actual === state;
    };
    await waitFor(
      hasReachedState,
      () => `seed ${seed}: ${JSON.stringify({ pipeline, steps: steps.slice(0, index + 1) })}, but Orca has ${actual}`,
      30_000,
    );
  }
}
