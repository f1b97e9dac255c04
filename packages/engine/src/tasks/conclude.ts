import type { TaskResult } from '@org/core';
import { isRetryable, messageOf } from '@org/core/runtime';
import { reportError, toException } from '../calls/error-report.ts';
import { warnOfMissingOutputs } from '../calls/schemas.ts';
import { refreshUser } from '../planning/plan-stage.ts';
import { applyChanges, combine, isEmpty, mergeContext } from '../turns/changes.ts';
import type { TaskTarget } from '../turns/handler.ts';
import { failureStatus, settingOf } from '../turns/settings.ts';
import type { Attempt, TaskSite } from './attempt.ts';
import { backoffOf, TaskTimeoutError } from './timeouts.ts';

/** Orca keeps what it evaluated for a call only when it stores the stage for another reason. */
function keepEvaluated({ stage }: TaskTarget, { site, evaluatedFrom }: Attempt): void {
  if (site && stage.context === evaluatedFrom) stage.context = site.context;
}

function pollAgain({ turn, stage, delivery }: TaskTarget, site: TaskSite, attempt: Attempt, atOnce: boolean): void {
  const backoffMs = backoffOf({ ...site, turn, stage, context: stage.context });
  const preconditionsMet = attempt.preconditionsMet ?? turn.progressOf(stage).preconditionsMet;
  turn.track(stage, { attempts: site.attempt, backoffMs, preconditionsMet });
  turn.send(delivery.message, atOnce ? 0 : backoffMs);
}

function fail(target: TaskTarget, attempt: Attempt, thrown: unknown): void {
  const { turn, stage, task } = target;
  const ids = { stageId: stage.id, taskId: task.id };
  if (thrown instanceof TaskTimeoutError && settingOf(turn, stage, 'markSuccessfulOnTimeout') === true) {
    const reason = `${thrown.message} It counts as a success, since markSuccessfulOnTimeout is set.`;
    turn.send({ type: 'CompleteTask', ...ids, status: 'SUCCEEDED', reason });
    return;
  }
  const error = reportError(thrown, turn.runtime.secrets);
  const exception = toException(error, task.name, turn.now);
  keepEvaluated(target, attempt);
  mergeContext(turn, stage, { exception });
  task.taskExceptionDetails = { exception };
  turn.send({ type: 'CompleteTask', ...ids, status: failureStatus(turn, stage), reason: error.message, error });
}

function accept(target: TaskTarget, attempt: Attempt, site: TaskSite, result: TaskResult): void {
  const { turn, stage, task } = target;
  const changes = site.changes ? combine(site.changes, result) : result;
  if (!isEmpty(changes)) {
    keepEvaluated(target, attempt);
    applyChanges(turn, stage, changes);
  }
  const message = result.message && turn.runtime.secrets.maskText(result.message);
  if (message !== undefined) turn.track(stage, { message });
  if (result.status === 'RUNNING') return;
  // Tasks may share a schema, so only the last one owes all of it. The stage's own is checked when it ends.
  if (result.status === 'SUCCEEDED' && task === stage.tasks.at(-1) && site.definition.outputs === undefined) {
    warnOfMissingOutputs(site, site.task.outputs, stage.outputs);
  }

  refreshUser(turn, stage);
  const isSoftened =
    attempt.cancelReason === undefined && (result.status === 'TERMINAL' || result.status === 'CANCELED');
  const status = isSoftened ? failureStatus(turn, stage, result.status) : result.status;
  const isPlain = status === 'SUCCEEDED' || status === 'REDIRECT' || status === 'SKIPPED';
  const reason = isPlain
    ? undefined
    : (attempt.cancelReason ?? message ?? `Task "${task.name}" returned ${result.status}.`);
  turn.send({ type: 'CompleteTask', stageId: stage.id, taskId: task.id, status, reason });
}

/** Stores what an attempt brought, and sends the task's next message. */
export function concludeAttempt(target: TaskTarget, attempt: Attempt, wasHurried: boolean): void {
  const { turn, stage, delivery } = target;
  const { outcome, site } = attempt;
  try {
    if (outcome.kind === 'interrupted') {
      turn.send(delivery.message);
    } else if (outcome.kind === 'threw' && !(site && isRetryable(outcome.error))) {
      fail(target, attempt, outcome.error);
    } else if (site) {
      if (outcome.kind === 'returned') accept(target, attempt, site, outcome.value);
      else turn.track(stage, { message: turn.runtime.secrets.maskText(messageOf(outcome.error)) });
      if (outcome.kind === 'threw' || outcome.value.status === 'RUNNING') pollAgain(target, site, attempt, wasHurried);
    }
  } catch (error) {
    // The stage's own `backoff`, `cloudProvider` or `authenticatedUser` threw.
    fail(target, attempt, error);
  }
}
