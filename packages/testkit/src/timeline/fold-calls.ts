import type { EventOf } from '@org/engine';
import type { CallsEntry, LogLine, RequestLine, Tally, TimelineEntry } from './timeline.ts';

/** What a stage did since its last call ended. */
export interface Activity {
  readonly atMs: number;
  readonly task?: string;
  readonly requests: Map<number, RequestLine>;
  readonly logs: LogLine[];
}

const MAX_LINES = 20;

function add<Line>(tally: Tally<Line>, line: Line, isSame: (other: Line) => boolean): void {
  const known = tally.lines.find(isSame);
  if (known) known.count++;
  else if (tally.lines.length < MAX_LINES) tally.lines.push({ ...line, count: 1 });
  else tally.omitted++;
}

function addActivity(entry: CallsEntry, activity: Activity | undefined): void {
  for (const line of activity?.requests.values() ?? []) {
    const { method, url, outcome } = line;
    add(entry.requests, line, (other) => other.url === url && other.method === method && other.outcome === outcome);
  }
  for (const line of activity?.logs ?? []) add(entry.logs, line, (other) => other.message === line.message);
}

function createEntry(start: Pick<CallsEntry, 'atMs' | 'task' | 'hook' | 'status' | 'interrupted'>): CallsEntry {
  const empty = (): Tally<never> => ({ lines: [], omitted: 0 });
  return { kind: 'calls', ...start, count: 1, lastAtMs: start.atMs, errors: empty(), requests: empty(), logs: empty() };
}

/** An entry for activity that no call accounts for. */
export function looseActivity(activity: Activity): CallsEntry {
  const entry = createEntry({ atMs: activity.atMs, task: activity.task });
  addActivity(entry, activity);
  return entry;
}

function addPoll(entry: CallsEntry, atMs: number): void {
  const gap = atMs - entry.lastAtMs;
  entry.gapMs = { min: Math.min(gap, entry.gapMs?.min ?? gap), max: Math.max(gap, entry.gapMs?.max ?? gap) };
  entry.lastAtMs = atMs;
  entry.count++;
}

/** Adds a call to a stage's entries. A poll joins the row of polls before it. */
export function addCall(entries: TimelineEntry[], call: EventOf<'call'>, atMs: number, activity?: Activity): void {
  const { task, hook, error, interrupted } = call;
  const mayRetry = hook === 'execute' || hook === 'precondition';
  const status = error?.retryable && mayRetry ? 'RUNNING' : call.status;
  const last = entries.findLast((each) => each.kind !== 'expression' && each.kind !== 'warning');
  const isRow = last?.kind === 'calls' && last.status === 'RUNNING' && last.task === task && last.hook === hook;
  const entry = isRow && status === 'RUNNING' ? last : createEntry({ atMs, task, hook, status, interrupted });
  if (entry === last) addPoll(entry, atMs);
  else entries.push(entry);

  entry.message = call.message ?? entry.message;
  if (error) add(entry.errors, error, (other) => other.message === error.message);
  addActivity(entry, activity);
}
