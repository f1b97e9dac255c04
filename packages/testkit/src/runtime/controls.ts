import { setImmediate as nextTurn } from 'node:timers/promises';
import type { CommandResult, Engine, EventOf } from '@org/engine';
import { type Duration, formatDuration, isComplete, toMillis, UsageError, type Values } from '@org/stage-kit';
import { SetupError } from '../documents/validation.ts';
import type { TimedEvent } from './options.ts';
import type { Controls, Run } from './run.ts';
import type { Simulation } from './scheduler/simulation.ts';
import { checkStubTables } from './stubs/check-stub-tables.ts';
import { judgmentOptions, toJudgment } from './stubs/judgments.ts';

export interface Controlled {
  readonly simulation: Simulation;
  readonly executionId: string;
  readonly stageId: string | undefined;
  /** The saved pipeline, which Gate sends with a restart. */
  readonly pipeline: Values;
  readonly view: Run;
  readonly stopAt: Duration | undefined;
  /** Returns the result, once nothing more can happen. */
  readonly conclude: () => Run;
  readonly warn: (kind: 'unused-event', message: string) => void;
}

type Command = Omit<TimedEvent, 'at'>;

function send(
  { simulation: { engine }, executionId, stageId, pipeline }: Controlled,
  command: Command,
): ReturnType<Engine['cancel']> {
  const { action, stage = stageId, context = {}, ...options } = command;
  if (action === 'cancel' || action === 'pause' || action === 'resume') return engine[action](executionId, options);
  if (stage === undefined) throw new UsageError(`Say which stage to ${action}.`);
  return action === 'patch'
    ? engine.patch(executionId, stage, context, options)
    : engine[action](executionId, stage, { ...options, pipeline });
}

export function scheduleEvents(run: Controlled, events: readonly TimedEvent[] = []): void {
  for (const [index, { at, ...command }] of events.entries()) {
    const ignored = (why: string): void =>
      run.warn('unused-event', `The ${command.action} at ${formatDuration(toMillis(at))} had no effect. ${why}`);
    // A patch to an ended run counts only if a restart follows it.
    const mayRestart = events.some((other) => other.action === 'restart' && toMillis(other.at) >= toMillis(at));
    if (run.stopAt !== undefined && toMillis(at) > toMillis(run.stopAt)) ignored('It comes after stopAt.');
    run.simulation.at(at, async () => {
      try {
        const { status } = run.simulation.execution(run.executionId);
        const { refused } = await send(run, command);
        if (refused !== undefined) ignored(refused);
        else if (isComplete(status) && !mayRestart) ignored(`The pipeline had already ended as ${status}.`);
      } catch (error) {
        throw error instanceof UsageError ? new SetupError(['events', index, 'stage'], error.message) : error;
      }
    });
  }
}

export function createControls(run: Controlled): Controls<Run> {
  const { simulation, view } = run;

  async function command(given: Command): Promise<CommandResult> {
    const result = await send(run, given);
    await simulation.advance(0);
    return result;
  }

  async function step(): Promise<EventOf<'call'> | undefined> {
    let read = simulation.events.length;
    let call: EventOf<'call'> | undefined;
    await simulation.runUntil(() => {
      call ??= simulation.events.slice(read).find((event) => event.type === 'call');
      read = simulation.events.length;
      return call !== undefined;
    });
    return call;
  }

  return {
    step,
    advance: (duration) => simulation.advance(duration),
    async until(condition) {
      if (condition() || (await simulation.runUntil(condition))) return;
      const state = `${view.status} after ${formatDuration(view.durationMs)}`;
      throw new UsageError(`The condition never held: the run is ${state}, and nothing more can happen.`);
    },
    async finish() {
      const elapsedMs = simulation.clock.now() - simulation.startTime;
      if (run.stopAt === undefined) await simulation.run();
      else await simulation.advance(Math.max(0, toMillis(run.stopAt) - elapsedMs));
      // Work that nothing awaited gets a turn of the event loop to show itself.
      await nextTurn();
      return run.conclude();
    },
    cancel: (options) => command({ ...options, action: 'cancel' }),
    pause: (options) => command({ ...options, action: 'pause' }),
    resume: (options) => command({ ...options, action: 'resume' }),
    restart: (stage, options) => command({ ...options, action: 'restart', stage }),
    skip: (stage, options) => command({ ...options, action: 'skip', stage }),
    patch: (stage, context, options) => command({ ...options, action: 'patch', stage, context }),
    async judge(stage, verdict = {}) {
      const found = view.stage(stage);
      const [mistake] = checkStubTables({ judgments: { [stage]: verdict } }, [found]);
      if (mistake) throw new UsageError(mistake.message);
      const { decision = 'continue', input, user } = toJudgment(verdict, judgmentOptions(found.context));
      const { status } = found;
      if (status !== 'RUNNING') return { refused: `Stage "${stage}" is ${status}, and waits for no judgment.` };
      const context = { judgmentStatus: decision, ...(input !== undefined && { judgmentInput: input }) };
      return command({ action: 'patch', stage, context, user });
    },
  };
}
