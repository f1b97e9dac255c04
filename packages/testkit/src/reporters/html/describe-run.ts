import { relative } from 'node:path';
import { formatPath, isValues } from '@org/core/basics';
import type { EngineEvent, EventOf } from '@org/engine';
import { stringifyJson } from '@org/expression';
import type { StageExecution, Values } from '@org/stage-kit';
import { eventsOf } from '../../runtime/run-view.ts';
import type { Run } from '../../runtime/run.ts';
import { foldRepeats } from '../timeline.ts';
import {
  type ExpressionData,
  type Folded,
  type LogData,
  type Problem,
  readExecution,
  type RequestData,
  type RunData,
  type StageData,
  type TaskData,
} from './report-data.ts';

/** How many entries a stage's requests or logs may have in a report. */
export const MAX_ENTRIES = 200;

/** How many entries a poll may consist of and still be seen as repeating. */
const MAX_PERIOD = 4;

/** Folds the entries that repeat one of the last few: each keeps its first time, and its last contents. */
export function fold<Entry extends { at: number }>(
  all: readonly Entry[],
  keyOf: (entry: Entry) => string,
): Folded<Entry> {
  const entries = foldRepeats(all, keyOf, MAX_PERIOD).map(({ first, last, times }) => ({
    ...last,
    at: first.at,
    times,
  }));
  const omitted = entries.splice(MAX_ENTRIES / 2, Math.max(0, entries.length - MAX_ENTRIES));
  return { entries, omitted: omitted.length };
}

/** How much of a request's or a reply's body a report keeps. */
const MAX_BODY_LENGTH = 10_000;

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
  for (const { path, source, value, failure, origins = [], atLaunch = false } of eventsOf(events, 'expression')) {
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
function describeStage(events: readonly EngineEvent[]): StageData {
  const sinceStart = events.slice(
    Math.max(
      0,
      events.findLastIndex(({ type }) => type === 'stageStarted'),
    ),
  );
  const ended = eventsOf(sinceStart, 'stageEnded').at(-1);
  const error = ended?.error ?? eventsOf(sinceStart, 'taskEnded').at(-1)?.error;
  return {
    stubbed: eventsOf(events, 'stageStarted').some(({ stubbed }) => stubbed),
    reason: ended?.reason ?? error?.message ?? eventsOf(sinceStart, 'stageNotStarted').at(-1)?.reason,
    site: error?.site && `${relative('.', error.site.file)}:${error.site.line}:${error.site.column}`,
    warnings: [...new Set(eventsOf(events, 'warning').map(({ message }) => message))],
    tasks: tasksOf(events),
    requests: fold(requestsOf(events), ({ method, url, outcome }) => `${method} ${url} ${outcome}`),
    logs: fold(eventsOf(events, 'log').map(logOf), ({ level, message }) => `${level} ${message}`),
    expressions: expressionsOf(events),
  };
}

const mapOf = (value: unknown): Values => (isValues(value) ? value : {});
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

function reasonOf({ context, status }: StageExecution): string | undefined {
  const { errors, error } = mapOf(mapOf(context.exception).details);
  const recorded = listOf(errors).join('\n') || error || context.error;
  if (typeof recorded === 'string') return recorded;
  if (status !== 'SKIPPED') return undefined;
  if (context.manualSkip === true) return 'Someone skipped it.';
  const { expression } = mapOf(context.stageEnabled);
  return expression === undefined ? undefined : `Its condition was not true: ${String(expression)}`;
}

/** Orca keeps the source of an expression only where it failed. */
function failedExpressionsOf({ context }: StageExecution): ExpressionData[] {
  return Object.entries(mapOf(context.expressionEvaluationSummary)).map(([source, failures]) => ({
    source,
    failure: listOf(failures)
      .map((failure) => mapOf(failure).description)
      .join('\n'),
    origins: [],
    atLaunch: false,
  }));
}

/** What a saved execution, which has no events, says of one of its stages. */
function describeSavedStage(stage: StageExecution): StageData {
  return {
    stubbed: false,
    reason: reasonOf(stage),
    warnings: [],
    tasks: stage.tasks.map(({ name, status, startTime, endTime }) => ({
      name,
      status,
      start: startTime,
      end: endTime,
    })),
    requests: { entries: [], omitted: 0 },
    logs: { entries: [], omitted: 0 },
    expressions: failedExpressionsOf(stage),
  };
}

/** A run, and what was made of it. */
export interface ReportedRun {
  readonly name: string;
  readonly run: Run;
  readonly passed?: boolean;
  readonly failures?: readonly Problem[];
}

function eventsByStage({ events, execution }: Run): Map<string | undefined, EngineEvent[]> {
  const groups = new Map<string | undefined, EngineEvent[]>();
  for (const event of events.filter(({ executionId }) => executionId === execution.id)) {
    const stageId = 'stageId' in event ? event.stageId : undefined;
    const group = groups.get(stageId) ?? [];
    group.push(event);
    groups.set(stageId, group);
  }
  return groups;
}

export function describeRun({ name, run, passed, failures = [] }: ReportedRun): RunData {
  const events = eventsByStage(run);
  const stages = run.execution.stages.map((stage) => {
    // A stage that had ended before the run began has no events.
    const own = events.get(stage.id);
    return [stage.id, own ? describeStage(own) : describeSavedStage(stage)] as const;
  });
  return {
    name,
    passed,
    problems: failures.map(({ message, diff, file, line }) => ({ message, diff, file, line })),
    notes: [...run.notes],
    warnings: (events.get(undefined) ?? []).flatMap((event) => (event.type === 'warning' ? [event.message] : [])),
    execution: run.toOrcaJson(),
    stages: Object.fromEntries(stages),
  };
}

/** A saved execution, given as Orca's JSON. */
export function describeSavedExecution(name: string, execution: string): RunData {
  const stages = readExecution(execution).stages.map((stage) => [stage.id, describeSavedStage(stage)] as const);
  return { name, problems: [], notes: [], warnings: [], execution, stages: Object.fromEntries(stages) };
}
