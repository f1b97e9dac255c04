import { type Task, toMillis } from '@org/core';
import { getKey } from '@org/expression';
import { cloudProviderOf } from '../calls/stage-view.ts';
import { askWithCall } from '../calls/task-call.ts';
import { millisOf, settingOf } from '../graph/settings.ts';
import type { TaskSite } from './attempt.ts';

const DEFAULT_BACKOFF_MS = 1000;

/** Whether Orca would take the task for a `RetryableTask`. Only such a task's delay and timeout can be overridden. */
export function isRetryableTask(task: Task): boolean {
  return task.backoff !== undefined || task.timeout !== undefined;
}

function ownBackoff(site: TaskSite): number {
  const { turn, stage, task, attempt = 1 } = site;
  const { backoff = DEFAULT_BACKOFF_MS } = task;
  const what = `The backoff of task "${task.name}"`;
  if (typeof backoff === 'function')
    return toMillis(
      askWithCall(site, (call) => backoff.call(task, call)),
      what,
    );
  if (typeof backoff !== 'object') return toMillis(backoff, what);
  const previousMs = turn.progressOf(stage).backoffMs ?? 0;
  return toMillis(backoff.delayMs({ attempt, previousMs, random: turn.runtime.random }), what);
}

function providerMinimum(site: TaskSite): number {
  const { turn, stage } = site;
  const { minBackoff } = turn.runtime.options;
  const provider = minBackoff && cloudProviderOf(site);
  if (!minBackoff || provider === undefined) return 0;
  const account = settingOf(turn, stage, 'account') ?? settingOf(turn, stage, 'credentials');
  const keys = [provider, `${provider}.${String(account)}`];
  return Math.max(...keys.map((key) => toMillis(getKey(minBackoff, key) ?? 0, `minBackoff.${key}`)));
}

/** The delay before a task's next call. The stage and the operator can lengthen it, but not shorten it. */
export function backoffOf(site: TaskSite): number {
  if (!isRetryableTask(site.task)) return DEFAULT_BACKOFF_MS;
  const stageMinimum = millisOf(site.turn, site.stage, 'backoffPeriodMs') ?? 0;
  return Math.round(Math.max(ownBackoff(site), stageMinimum, providerMinimum(site)));
}
