import { type Execution, type ExecutionStatus, type StageExecution, StageKitError } from '@org/core';
import { messageOf } from '@org/core/runtime';
import { BIND_ARTIFACTS_CLASS, stageSite } from './calls/call-site.ts';
import { callStageHook } from './calls/invoke.ts';
import { cloudProviderOf } from './calls/stage-view.ts';
import { planStage, refreshUser } from './planning/plan-stage.ts';
import { taskOf } from './planning/plan-tasks.ts';
import { EXECUTION_WINDOW, planAfterStages, planFailureStages } from './planning/synthetic-stages.ts';
import type { EngineOptions } from './ports/engine.ts';
import type { ErrorReport } from './ports/events.ts';
import { keyOf } from './ports/queue.ts';
import { createMemoryStore, type StageProgress } from './ports/store.ts';
import { builtinStages } from './stages/builtin-stages.ts';
import { attemptTask, cancelTask } from './tasks/attempt.ts';
import { concludeAttempt } from './tasks/conclude.ts';
import { applyChanges } from './turns/changes.ts';
import { createRuntime } from './turns/runtime.ts';
import { Turn } from './turns/turn.ts';

/** Synthetic stages for Orca to add. */
interface AddedStages {
  stages: Pick<StageExecution, 'type' | 'name' | 'context'>[];
  parallel: boolean;
}

/** The names of tasks. A nested list is a loop. */
type TaskNames = (string | string[])[];

/** One call of the running task. `RUNNING` comes with a delay, and a failure with a reason. */
interface TaskStep {
  status: ExecutionStatus;
  delayMs?: number;
  reason?: string;
  error?: ErrorReport;
  cloudProvider?: string;
}

/**
 * This process cannot make the call, but another may: its code is older or newer, or it is shutting down.
 * @internal
 */
export class CallNotMadeError extends StageKitError {
  static override readonly kind: string = 'CallNotMadeError';
}

const builtins = builtinStages({});

/**
 * One stage of an execution that a real Orca drives. Each method takes the step that the engine's own handler takes,
 * with the same code, and leaves its effects in `stage` and `progress`.
 * @internal
 */
export class ForwardedStage {
  readonly #turn: Turn;

  constructor(
    options: Pick<EngineOptions, 'wiring' | 'clock' | 'random' | 'http' | 'interceptors' | 'onEvent'>,
    execution: Execution,
    readonly stage: StageExecution,
    readonly progress: StageProgress,
  ) {
    const ports = { store: createMemoryStore(), queue: { push: () => undefined } };
    const runtime = createRuntime({ ...options, ...ports, builtins, expressions: false }, () => {
      throw new StageKitError('Orca runs its own stages.');
    });
    const record = { revision: 1, execution, progress: { [stage.id]: progress }, pending: {}, lastDeliveryId: 0 };
    this.#turn = new Turn(runtime, record);
    // Asked anew, and not stored, because a pipeline can write anything into a context.
    for (const each of execution.stages) {
      if (each.status === 'NOT_STARTED' || each.status === 'SKIPPED') continue;
      if (!options.wiring.stageTypes.includes(each.type) && !builtins.has(each.type)) continue;
      try {
        refreshUser(this.#turn, each);
      } catch {
        // That stage fails, or has failed, at its own step.
      }
    }
  }

  async plan(): Promise<{ tasks: TaskNames; bindArtifacts: boolean; stages: AddedStages }> {
    await planStage(this.#turn, this.stage);
    const own = this.stage.tasks.filter((task) => task.implementingClass !== BIND_ARTIFACTS_CLASS);
    const tasks: TaskNames = [];
    let loop: string[] | undefined;
    for (const { name, loopStart, loopEnd } of own) {
      if (loopStart) tasks.push((loop = []));
      (loop ?? tasks).push(name);
      if (loopEnd) loop = undefined;
    }
    return { tasks, bindArtifacts: own.length < this.stage.tasks.length, stages: this.#addedStages() };
  }

  /** Whether any planned task has an `onCancel` hook. */
  hasOnCancel(): boolean {
    const { definition } = stageSite(this.#turn, this.stage);
    return this.stage.tasks.some((model) => taskOf(this.#turn, this.stage, definition, model).onCancel !== undefined);
  }

  async planAtEnd(hook: 'after' | 'onFailure'): Promise<AddedStages> {
    if (hook === 'after') planAfterStages(this.#turn, this.stage);
    else await planFailureStages(this.#turn, this.stage);
    return this.#addedStages();
  }

  async runTask(): Promise<TaskStep> {
    const turn = this.#turn;
    const { stage } = this;
    const task = stage.tasks.find(({ status }) => status === 'RUNNING');
    if (task === undefined) throw new CallNotMadeError(`Stage "${stage.name}" has no running task.`);
    const message = { type: 'RunTask', stageId: stage.id, taskId: task.id } as const;
    const delivery = { executionId: turn.execution.id, key: keyOf(message), id: 0, dueAt: turn.now, message };
    const target = { turn, stage, task, delivery };

    const attempt = await (turn.execution.canceled ? cancelTask(target) : attemptTask(target));
    const { site, outcome } = attempt;
    if (site === undefined && outcome.kind === 'threw') throw new CallNotMadeError(messageOf(outcome.error));
    concludeAttempt(target, attempt, false);

    const next = turn.toChange().enqueued.at(-1) ?? delivery;
    if (next.message.type === 'CompleteTask') {
      const { status, reason, error } = next.message;
      return { status, reason, error };
    }
    const delayMs = outcome.kind === 'interrupted' ? 0 : this.progress.backoffMs;
    return { status: 'RUNNING', delayMs, cloudProvider: this.#cloudProvider() };
  }

  /** As in Orca, an error in one of these hooks changes nothing. */
  async runHook(hook: 'cancel' | 'prepareForRestart'): Promise<void> {
    const outcome = await callStageHook(this.#turn, this.stage, hook);
    if (outcome?.kind === 'interrupted') throw new CallNotMadeError(`The ${hook} hook was interrupted.`);
    if (outcome?.kind === 'returned') applyChanges(this.#turn, this.stage, outcome.value);
  }

  #cloudProvider(): string | undefined {
    try {
      return cloudProviderOf(stageSite(this.#turn, this.stage));
    } catch {
      // It only chooses the operator's minimum backoff. A task that reads it gets the error.
      return undefined;
    }
  }

  /** Orca adds the execution window itself. */
  #addedStages(): AddedStages {
    const added = this.#turn
      .toChange()
      .stages.filter(({ parentStageId, type }) => parentStageId === this.stage.id && type !== EXECUTION_WINDOW);
    const parallel = !added.some(({ refId }, index) => added[index + 1]?.requisiteStageRefIds.includes(refId));
    return { stages: added.map(({ type, name, context }) => ({ type, name, context })), parallel };
  }
}
