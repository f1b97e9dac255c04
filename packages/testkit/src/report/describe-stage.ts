import { relative } from 'node:path';
import type { EngineEvent, EventOf } from '@org/engine';
import { stringifyJson } from '@org/expression';
import { formatPath } from '@org/stage-kit/loader';
import { fold } from './fold.ts';
import type { ExpressionData, LogData, RequestData, StageData, TaskData } from './report-data.ts';

/** How much of a request's or a reply's body a report keeps. */
export const MAX_BODY_LENGTH = 10_000;

function only<Type extends EngineEvent['type']>(events: readonly EngineEvent[], type: Type): EventOf<Type>[] {
  return events.filter((event): event is EventOf<Type> => event.type === type);
}

function shorten(body: string | undefined): string | undefined {
  if (body === undefined || body.length <= MAX_BODY_LENGTH) return body || undefined;
  return `${body.slice(0, MAX_BODY_LENGTH)}… (${body.length - MAX_BODY_LENGTH} more characters)`;
}

function tasksOf(events: readonly EngineEvent[]): TaskData[] {
  const tasks: TaskData[] = [];
  for (const event of events) {
    const task = tasks.at(-1);
    if (event.type === 'taskStarted') tasks.push({ name: event.task, status: 'RUNNING', start: event.at, calls: 0 });
    if (event.type === 'call' && event.hook === 'execute' && task) {
      task.calls = (task.calls ?? 0) + 1;
      task.message = event.error?.message ?? event.message;
    }
    if (event.type === 'taskEnded' && task) {
      Object.assign(task, { status: event.status, end: event.at, message: event.reason ?? task.message });
    }
  }
  return tasks;
}

function requestsOf(events: readonly EngineEvent[]): RequestData[] {
  const requests = new Map<number, RequestData>();
  for (const event of events) {
    if (event.type === 'request') {
      const { at, method, url, body } = event;
      requests.set(event.requestId, { at, method, url, body: shorten(body), outcome: 'no reply', failed: true });
    }
    const request = 'requestId' in event ? requests.get(event.requestId) : undefined;
    if (request && event.type === 'requestFailed') request.outcome = event.failure ?? event.message;
    if (request && event.type === 'reply') {
      Object.assign(request, {
        outcome: String(event.status),
        failed: event.status >= 400,
        reply: shorten(event.body),
      });
    }
  }
  return [...requests.values()];
}

function logOf({ at, level, message, fields }: EventOf<'log'>): LogData {
  return { at, level, message: fields ? `${message} ${JSON.stringify(fields)}` : message };
}

/** Orca evaluates a context several times. The last word on each place is what the stage ended with. */
function expressionsOf(events: readonly EngineEvent[]): ExpressionData[] {
  const latest = new Map<string, ExpressionData>();
  for (const { path, source, value, failure, origins = [], atLaunch = false } of only(events, 'expression')) {
    latest.set(JSON.stringify([path, source]), {
      path: formatPath(path),
      source,
      value: failure ? undefined : stringifyJson(value),
      failure: failure?.text,
      origins: origins.map(({ name, stageName }) => `${name} came from the outputs of ${stageName}`),
      atLaunch,
    });
  }
  return [...latest.values()];
}

/** What a stage's own events say of it. */
export function describeStage(events: readonly EngineEvent[]): StageData {
  const sinceStart = events.slice(
    Math.max(
      0,
      events.findLastIndex(({ type }) => type === 'stageStarted'),
    ),
  );
  const ended = only(sinceStart, 'stageEnded').at(-1);
  const error = ended?.error ?? only(sinceStart, 'taskEnded').at(-1)?.error;
  return {
    stubbed: only(events, 'stageStarted').some(({ stubbed }) => stubbed),
    reason: ended?.reason ?? error?.message ?? only(sinceStart, 'stageNotStarted').at(-1)?.reason,
    site: error?.site && `${relative('.', error.site.file)}:${error.site.line}:${error.site.column}`,
    warnings: [...new Set(only(events, 'warning').map(({ message }) => message))],
    tasks: tasksOf(events),
    requests: fold(requestsOf(events), ({ method, url, outcome }) => `${method} ${url} ${outcome}`),
    logs: fold(only(events, 'log').map(logOf), ({ level, message }) => `${level} ${message}`),
    expressions: expressionsOf(events),
  };
}
