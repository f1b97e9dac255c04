import { type Execution, formatDuration, type StageExecution, StageKitError, type Task, toMillis } from '@org/core';
import { getKey } from '@org/expression';
import { cloudProviderOf } from '../calls/stage-view.ts';
import { askWithCall } from '../calls/task-call.ts';
import { EXECUTION_WINDOW } from '../planning/synthetic-stages.ts';
import { millisOf, settingOf } from '../turns/settings.ts';
import type { Turn } from '../turns/turn.ts';
import type { TaskSite } from './attempt.ts';

const DEFAULT_BACKOFF_MS = 1000;

/** Whether Orca would take the task for a `RetryableTask`. Only such a task's delay and timeout can be overridden. */
function isRetryableTask(task: Task): boolean {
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

/** A task, or its stage, has gone on for longer than it may. */
export class TaskTimeoutError extends StageKitError {
  static override readonly kind: string = 'TimeoutException';
}

/** The stage, or the nearest that it is part of, which sets `stageTimeoutMs`. */
function stageLimit(turn: Turn, stage: StageExecution): { owner: StageExecution; limitMs: number } | undefined {
  const limitMs = millisOf(turn, stage, 'stageTimeoutMs');
  if (limitMs !== undefined) return { owner: stage, limitMs };
  const parent = turn.graph.parent(stage);
  return parent && stageLimit(turn, parent);
}

/** Orca remembers only the last pause. */
function pausedSince({ paused }: Execution, start: number): number {
  const { pauseTime, resumeTime } = paused ?? {};
  return pauseTime !== undefined && resumeTime !== undefined && pauseTime > start ? resumeTime - pauseTime : 0;
}

/** Orca always looks an instant late, so a timeout has passed at a poll on the dot, and one of 0 at the first call. */
function hasPassed(turn: Turn, start: number, limitMs: number): boolean {
  return turn.now - start - pausedSince(turn.execution, start) >= limitMs;
}

function waitedForWindow(turn: Turn, stage: StageExecution): number {
  const window = turn.graph.children(stage).find((child) => child.type === EXECUTION_WINDOW);
  return (window?.endTime ?? 0) - (window?.startTime ?? 0);
}

function ownTimeout(site: TaskSite): number | undefined {
  const { task } = site;
  const { timeout } = task;
  const duration = typeof timeout === 'function' ? askWithCall(site, (call) => timeout.call(task, call)) : timeout;
  return timeout === undefined ? undefined : toMillis(duration as number, `The timeout of task "${task.name}"`);
}

/** The error for a task whose time is up; otherwise whether it has a limit at all. */
export function checkTimeouts(site: TaskSite): TaskTimeoutError | 'bounded' | 'unbounded' {
  const { turn, stage, task, model } = site;
  if (stage.type === EXECUTION_WINDOW) return 'bounded';

  const limit = stageLimit(turn, stage);
  const stageStart = limit?.owner.startTime;
  if (limit && stageStart !== undefined && hasPassed(turn, stageStart, limit.limitMs + waitedForWindow(turn, stage))) {
    const after = formatDuration(turn.now - stageStart);
    const setting = `the stageTimeoutMs of "${limit.owner.name}" is ${formatDuration(Math.max(0, limit.limitMs))}`;
    return new TaskTimeoutError(`Stage "${stage.name}" timed out after ${after} in task "${task.name}": ${setting}.`);
  }

  const limitMs = limit && task.overridableTimeout && isRetryableTask(task) ? limit.limitMs : ownTimeout(site);
  const start = model?.startTime;
  if (limitMs !== undefined && start !== undefined && hasPassed(turn, start, limitMs)) {
    const after = `${formatDuration(turn.now - start)} (its timeout is ${formatDuration(limitMs)})`;
    return new TaskTimeoutError(`Task "${task.name}" of stage "${stage.name}" timed out after ${after}.`);
  }
  return limit || limitMs !== undefined ? 'bounded' : 'unbounded';
}
