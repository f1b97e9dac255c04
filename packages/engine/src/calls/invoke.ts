import type { StageExecution, TaskCall, TaskResult } from '@org/core';
import { runWithin, type Surroundings } from '@org/core/runtime';
import type { EventBody, Hook } from '../ports/events.ts';
import type { ActiveCall, Interceptor } from '../ports/interceptor.ts';
import { type Changes, combine } from '../turns/changes.ts';
import { isBuiltin } from '../turns/runtime.ts';
import type { Turn } from '../turns/turn.ts';
import { checkChanges } from './results.ts';
import { type CallSite, stageSite } from './call-site.ts';
import { reportError } from './error-report.ts';
import { createCall, createSurroundings } from './task-call.ts';

/** How a call ended. One that was `interrupted` is as if it had never been made. */
export type CallResult<Value> =
  { kind: 'returned'; value: Value } | { kind: 'threw'; error: unknown } | { kind: 'interrupted' };

class Invocation implements ActiveCall {
  readonly executionId: string;
  readonly stageId: string;
  readonly stage: string;
  readonly stageType: string;
  readonly task: string | undefined;
  readonly attempt: number;
  readonly startedAt: number;
  readonly bounded: boolean;
  readonly builtIn: boolean;
  readonly surroundings: Surroundings;
  wasAborted = false;
  readonly #controller = new AbortController();

  constructor(
    site: CallSite,
    readonly hook: Hook,
    private readonly end: (outcome: CallResult<never>) => void,
  ) {
    this.executionId = site.turn.execution.id;
    this.stageId = site.stage.id;
    this.stage = site.stage.name;
    this.stageType = site.stage.type;
    this.task = site.task?.name;
    this.attempt = site.attempt ?? 1;
    this.startedAt = site.turn.now;
    this.bounded = site.bounded ?? false;
    this.builtIn = isBuiltin(site.definition);
    this.surroundings = createSurroundings(site, hook, this.#controller);
  }

  get idempotencyKey(): string {
    return this.surroundings.idempotencyKey;
  }

  abort(reason?: unknown): void {
    this.wasAborted = true;
    this.#controller.abort(reason);
  }

  abandon(error?: unknown): void {
    this.end(error === undefined ? { kind: 'interrupted' } : { kind: 'threw', error });
    this.abort(error);
  }
}

function intercept(
  interceptors: readonly Interceptor[],
  index: number,
  call: ActiveCall,
  work: () => unknown,
): unknown {
  const interceptor = interceptors[index];
  if (interceptor === undefined) return work();
  return interceptor(call, () => {
    try {
      return Promise.resolve(intercept(interceptors, index + 1, call, work));
    } catch (error) {
      return Promise.reject(error);
    }
  });
}

function toEvent(call: ActiveCall, outcome: CallResult<Partial<TaskResult>>, site: CallSite): EventBody {
  const { stageId, stage, task, hook, attempt, startedAt } = call;
  const event: EventBody = { type: 'call', stageId, stage, task, hook, attempt, startedAt };
  if (outcome.kind === 'returned') Object.assign(event, outcome.value);
  else if (outcome.kind === 'threw') event.error = reportError(outcome.error, site.turn.runtime.secrets);
  else event.interrupted = true;
  return event;
}

/** Calls a task or hook within its surroundings and through the interceptors, and checks its result. */
export function invoke<Value extends Partial<TaskResult>>(
  site: CallSite,
  hook: Hook,
  run: (call: TaskCall) => unknown,
  check: (returned: unknown, site: CallSite) => Value,
): Promise<CallResult<Value>> {
  const { runtime } = site.turn;
  return new Promise((resolve, reject) => {
    const end = (outcome: CallResult<Value>): void => {
      if (!runtime.calls.delete(active)) return;
      try {
        runtime.emit(active.executionId, toEvent(active, outcome, site));
        resolve(outcome);
      } catch (error) {
        reject(error);
      }
    };
    const onError = (error: unknown): void =>
      end(active.wasAborted ? { kind: 'interrupted' } : { kind: 'threw', error });
    const onReturn = (returned: unknown): void => {
      try {
        end({ kind: 'returned', value: check(returned, site) });
      } catch (error) {
        onError(error);
      }
    };
    const work = (): unknown => {
      const call = createCall(site, active.surroundings);
      // Bad input fails the stage even where its task never reads it.
      if (hook === 'execute' && site.attempt === 1 && (site.task?.input ?? site.definition.input)) void call.input;
      return run(call);
    };

    const active: Invocation = new Invocation(site, hook, end);
    runtime.calls.add(active);
    try {
      const returned = runWithin(active.surroundings, () =>
        intercept(runtime.options.interceptors ?? [], 0, active, work),
      );
      Promise.resolve(returned).then(onReturn, onError);
    } catch (error) {
      onError(error);
    }
  });
}

/** A stage of an unknown type has failed over that already, and has no hooks. */
export function siteIfKnown(turn: Turn, stage: StageExecution): CallSite | undefined {
  try {
    return stageSite(turn, stage);
  } catch {
    return undefined;
  }
}

/** Calls one of the stage's own hooks, if it has it. */
export async function callStageHook(
  turn: Turn,
  stage: StageExecution,
  hook: 'cancel' | 'prepareForRestart',
): Promise<CallResult<Changes> | undefined> {
  const site = siteIfKnown(turn, stage);
  if (site?.definition[hook] === undefined) return undefined;
  const outcome = await invoke(site, hook, (call) => site.definition[hook]?.(call), checkChanges);
  if (outcome.kind !== 'returned' || site.changes === undefined) return outcome;
  return { kind: 'returned', value: combine(site.changes, outcome.value) };
}
