import type { TaskCall, TaskResult } from '@org/core';
import { runWithin, type Surroundings } from '@org/core/runtime';
import type { EventBody, Hook } from '../events/events.ts';
import { isBuiltin } from '../runtime.ts';
import type { CallSite } from './call-site.ts';
import { reportError } from './error-report.ts';
import type { ActiveCall, Interceptor } from './interceptor.ts';
import { createCall, createSurroundings } from './task-call.ts';

/** How a call ended. One that was `interrupted` is as if it had never been made. */
export type Outcome<Answer> =
  { kind: 'answered'; answer: Answer } | { kind: 'threw'; error: unknown } | { kind: 'interrupted' };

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
    private readonly end: (outcome: Outcome<never>) => void,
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

function toEvent(call: ActiveCall, outcome: Outcome<Partial<TaskResult>>, site: CallSite): EventBody {
  const { stageId, stage, task, hook, attempt, startedAt } = call;
  const event: EventBody = { type: 'call', stageId, stage, task, hook, attempt, startedAt };
  if (outcome.kind === 'answered') Object.assign(event, outcome.answer);
  else if (outcome.kind === 'threw') event.error = reportError(outcome.error, site.turn.runtime.secrets);
  else event.interrupted = true;
  return event;
}

/** Calls a task or hook within its surroundings and through the interceptors, and checks its answer. */
export function invoke<Answer extends Partial<TaskResult>>(
  site: CallSite,
  hook: Hook,
  run: (call: TaskCall) => unknown,
  check: (answer: unknown, site: CallSite) => Answer,
): Promise<Outcome<Answer>> {
  const { runtime } = site.turn;
  return new Promise((resolve, reject) => {
    const end = (outcome: Outcome<Answer>): void => {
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
    const onAnswer = (answer: unknown): void => {
      try {
        end({ kind: 'answered', answer: check(answer, site) });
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
      const answer = runWithin(active.surroundings, () =>
        intercept(runtime.options.interceptors ?? [], 0, active, work),
      );
      Promise.resolve(answer).then(onAnswer, onError);
    } catch (error) {
      onError(error);
    }
  });
}
