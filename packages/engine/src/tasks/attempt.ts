import { type Execution, StageKitError, type Task, type TaskResult, UsageError, type Values } from '@org/core';
import { checkChanges, checkResult } from '../calls/results.ts';
import { BIND_ARTIFACTS_CLASS, type CallSite } from '../calls/call-site.ts';
import { invoke, type CallResult } from '../calls/invoke.ts';
import { evaluateContext } from '../evaluation/evaluate-context.ts';
import { taskOf } from '../planning/plan-tasks.ts';
import { combine } from '../turns/changes.ts';
import type { TaskTarget } from '../turns/handler.ts';
import { checkTimeouts, TaskTimeoutError } from './timeouts.ts';

/** What came of one `RunTask`, to be applied to the execution as it is afterwards. */
export interface Attempt {
  outcome: CallResult<TaskResult>;
  /** Absent when the task itself could not be found. */
  site?: TaskSite;
  /** The stored context from which the site's was evaluated. */
  evaluatedFrom?: Values;
  preconditionsMet?: boolean;
  /** Set when the whole execution was cancelled, which no failure option softens. */
  cancelReason?: string;
}

export type TaskSite = CallSite & { task: Task };

function siteOf({ turn, stage, task: model }: TaskTarget): TaskSite {
  const own = turn.runtime.definitionOf(stage);
  const task = taskOf(turn, stage, own, model);
  // That task is Orca's, so the stage's schemas do not apply to it.
  const definition = model.implementingClass === BIND_ARTIFACTS_CLASS ? { type: own.type, builtin: true } : own;
  const attempt = (turn.progressOf(stage).attempts ?? 0) + 1;
  return { turn, stage, definition, task, model, attempt, context: stage.context, bounded: false, changes: undefined };
}

async function withOnCancel(site: TaskSite, result: TaskResult): Promise<CallResult<TaskResult>> {
  const { task } = site;
  if (!task.onCancel) return { kind: 'returned', value: result };
  const outcome = await invoke(site, 'onCancel', (call) => task.onCancel?.(call), checkChanges);
  if (outcome.kind !== 'returned') return outcome;
  return { kind: 'returned', value: { ...combine(result, outcome.value), status: result.status } };
}

async function timeOut(site: TaskSite, error: TaskTimeoutError): Promise<CallResult<TaskResult>> {
  const { task } = site;
  if (!task.onTimeout) return { kind: 'threw', error };
  const check = (returned: unknown): Partial<TaskResult> => (returned == null ? {} : checkResult(returned, site));
  const outcome = await invoke(site, 'onTimeout', (call) => task.onTimeout?.(call), check);
  if (outcome.kind !== 'returned') return outcome;
  const { status, message = error.message } = outcome.value;
  // Orca lets the hook choose only how the task fails.
  if (status !== 'TERMINAL' && status !== 'FAILED_CONTINUE') return { kind: 'threw', error };
  return { kind: 'returned', value: { ...outcome.value, status, message } };
}

/** What kept a precondition from holding, if anything did. */
async function checkPreconditions(site: TaskSite): Promise<CallResult<never> | undefined> {
  for (const precondition of site.task.preconditions ?? []) {
    const { description } = precondition;
    const check = (returned: unknown): { message: string } => {
      if (returned === true) return { message: description };
      if (returned !== false && typeof returned !== 'string') {
        throw new UsageError(`The precondition "${description}" must return true, false or a reason as text.`);
      }
      throw new StageKitError(`The precondition "${description}" does not hold${returned ? `: ${returned}` : '.'}`);
    };
    const outcome = await invoke(site, 'precondition', (call) => precondition.check(call), check);
    if (outcome.kind !== 'returned') return outcome;
  }
  return undefined;
}

/** Makes a task's next call, unless its time is up. */
export async function attemptTask(target: TaskTarget): Promise<Attempt> {
  const { turn, stage } = target;
  let site: TaskSite | undefined;
  try {
    site = siteOf(target);
    const { task } = site;
    const timeout = checkTimeouts(site);
    if (timeout instanceof TaskTimeoutError) return { site, outcome: await timeOut(site, timeout) };
    site.bounded = timeout === 'bounded';

    const evaluatedFrom = stage.context;
    const evaluating = evaluateContext(turn, stage, { authenticated: true });
    site.context = evaluating instanceof Promise ? await evaluating : evaluating;
    if (task.preconditions && !turn.progressOf(stage).preconditionsMet) {
      const outcome = await checkPreconditions(site);
      if (outcome) return { site, outcome, evaluatedFrom };
    }
    let outcome = await invoke(site, 'execute', (call) => task.execute(call), checkResult);
    if (outcome.kind === 'returned' && outcome.value.status === 'CANCELED') {
      outcome = await withOnCancel(site, outcome.value);
    }
    return { site, outcome, evaluatedFrom, preconditionsMet: true };
  } catch (error) {
    return { site, outcome: { kind: 'threw', error } };
  }
}

/** Notifies a task that its execution was cancelled. */
export async function cancelTask(target: TaskTarget): Promise<Attempt> {
  const cancelReason = explainCancel(target.turn.execution);
  try {
    const site = siteOf(target);
    return { site, cancelReason, outcome: await withOnCancel(site, { status: 'CANCELED' }) };
  } catch (error) {
    return { outcome: { kind: 'threw', error } };
  }
}

export function explainCancel({ canceledBy, cancellationReason }: Execution): string {
  const by = canceledBy ? ` by ${canceledBy}` : '';
  return `The pipeline was cancelled${by}${cancellationReason ? `: ${cancellationReason}` : '.'}`;
}
