import { isComplete, type StageExecution, UsageError, type Values } from '@org/core';
import { didYouMean } from '@org/core/runtime';
import { copyJson } from '@org/expression';
import { cancelExecution, pollNow } from '../handlers/cancel.ts';
import { resumeStages } from '../handlers/pause-and-resume.ts';
import { canRestart } from '../handlers/restart-stage.ts';
import { readStages } from '../launch/to-execution.ts';
import type { CommandOptions, CommandResult, Engine } from '../ports/engine.ts';
import type { CommandName, EventBody } from '../ports/events.ts';
import { mergeContext } from '../turns/changes.ts';
import { commit, MAX_CONFLICTS, tooManyConflicts } from '../turns/commit.ts';
import type { Runtime } from '../turns/runtime.ts';
import { isManuallySkipped } from '../turns/settings.ts';
import { Turn } from '../turns/turn.ts';

type Given = CommandOptions & { user: string };

/** Carries a command out, or returns why not. */
type Action = (turn: Turn, given: Given) => string | undefined;
type StageAction = (turn: Turn, given: Given, stage: StageExecution) => string | undefined;

function findStage({ graph, execution }: Turn, name: string): StageExecution {
  const stage = graph.byId(name) ?? graph.byName(name) ?? graph.byRefId(name);
  if (stage) return stage;
  const names = execution.stages.map((each) => each.name);
  throw new UsageError(`The pipeline "${execution.name}" has no stage "${name}".${didYouMean(name, names)}`);
}

const cancel: Action = (turn, { user, reason }) => {
  const { status } = turn.execution;
  // Orca flags an ended execution too, which reaches the synthetic stages that outlive it.
  cancelExecution(turn, user, reason);
  return isComplete(status) ? `The pipeline had already ended as ${status}.` : undefined;
};

const pause: Action = (turn, { user }) => {
  const { execution } = turn;
  if (execution.status !== 'RUNNING') return `The pipeline is ${execution.status}, not RUNNING.`;
  execution.status = 'PAUSED';
  execution.paused = { pausedBy: user, pauseTime: turn.now };
  turn.saveExecution();
  for (const stage of execution.stages) pollNow(turn, stage);
  return undefined;
};

const resume: Action = (turn, { user }) => {
  const { execution } = turn;
  if (execution.status !== 'PAUSED') return `The pipeline is ${execution.status}, not PAUSED.`;
  execution.status = 'RUNNING';
  execution.paused = { ...execution.paused, resumedBy: user, resumeTime: turn.now };
  turn.saveExecution();
  resumeStages(turn);
  return undefined;
};

/** Preconditions are the only settings that a restart evaluates again: Orca copies them from the saved pipeline. */
function restorePreconditions(turn: Turn, pipeline: Values): void {
  for (const { type, refId, preconditions } of readStages(pipeline)) {
    const stage = type === 'checkPreconditions' ? turn.graph.byRefId(String(refId)) : undefined;
    if (stage?.context.preconditions != null) mergeContext(turn, stage, { preconditions: copyJson(preconditions) });
  }
}

const restart: StageAction = (turn, { user, pipeline = {} }, stage) => {
  const top = turn.graph.topLevel(stage);
  if (!canRestart(top)) return `Stage "${top.name}" is still ${top.status}.`;
  restorePreconditions(turn, pipeline);
  turn.send({ type: 'RestartStage', stageId: top.id, user });
  return undefined;
};

function patchWith(context: Values): StageAction {
  return (turn, { user, allowedAccounts = [] }, stage) => {
    mergeContext(turn, stage, copyJson(context));
    mergeContext(turn, stage, { lastModifiedBy: user });
    stage.lastModified = { user, allowedAccounts, lastModifiedTime: turn.now };
    for (const each of turn.execution.stages) pollNow(turn, each);
    if (isManuallySkipped(turn, stage)) turn.stopped.push(stage, ...turn.graph.descendants(stage));
    return undefined;
  };
}

const skip: StageAction = (turn, given, stage) => {
  if (stage.status !== 'RUNNING') return `Stage "${stage.name}" is ${stage.status}, not RUNNING.`;
  if (stage.context.canManuallySkip !== true) return `Stage "${stage.name}" does not have canManuallySkip.`;
  return patchWith({ manualSkip: true })(turn, given, stage);
};

/** What people do to an execution from outside. Each is one turn, like a message. */
export function createCommands(runtime: Runtime): Pick<Engine, CommandName> {
  async function run(
    command: CommandName,
    id: string,
    options: CommandOptions | undefined,
    action: Action,
    name?: string,
  ): Promise<CommandResult> {
    const given = { ...options, user: options?.user ?? 'anonymous' };
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const record = await runtime.options.store.load(id);
      if (record === undefined) throw new UsageError(`There is no execution "${id}".`);
      const turn = new Turn(runtime, record);
      const stage = name === undefined ? undefined : findStage(turn, name);
      const event: EventBody = { type: 'command', command, user: given.user, stageId: stage?.id, stage: stage?.name };
      turn.events.push(event);
      const refused = action(turn, given);
      if (refused !== undefined) event.refused = refused;
      if (await commit(turn)) return refused === undefined ? {} : { refused };
    }
    throw tooManyConflicts(id);
  }

  function runOn(
    command: CommandName,
    id: string,
    name: string,
    options: CommandOptions | undefined,
    action: StageAction,
  ): Promise<CommandResult> {
    return run(command, id, options, (turn, given) => action(turn, given, findStage(turn, name)), name);
  }

  return {
    cancel: (id, options) => run('cancel', id, options, cancel),
    pause: (id, options) => run('pause', id, options, pause),
    resume: (id, options) => run('resume', id, options, resume),
    restart: (id, stage, options) => runOn('restart', id, stage, options, restart),
    skip: (id, stage, options) => runOn('skip', id, stage, options, skip),
    patch: (id, stage, context, options) => runOn('patch', id, stage, options, patchWith(context)),
  };
}
