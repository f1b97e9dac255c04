import type { CommandName, EngineEvent, ErrorReport, EventOf, Hook, WarningKind } from '@org/engine';
import type { ExecutionStatus, Values } from '@org/stage-kit';

/** A line that stands for several alike. */
export interface Repeated<Line> {
  readonly first: Line;
  last: Line;
  times: number;
}

/** Merges each line into an earlier one with the same key, if that is among the last `period` merged lines. */
export function foldRepeats<Line>(
  lines: readonly Line[],
  keyOf: (line: Line) => string,
  period = Infinity,
): Repeated<Line>[] {
  const folded: Repeated<Line>[] = [];
  const positions = new Map<string, number>();
  for (const line of lines) {
    const key = keyOf(line);
    const position = positions.get(key) ?? -1;
    const earlier = position >= folded.length - period ? folded[position] : undefined;
    if (earlier) Object.assign(earlier, { last: line, times: earlier.times + 1 });
    else positions.set(key, folded.push({ first: line, last: line, times: 1 }) - 1);
  }
  return folded;
}

export interface RequestLine {
  readonly method: string;
  readonly url: string;
  /** The reply's status, or why there was none. */
  readonly outcome: string;
  readonly failed: boolean;
}

export type LogLine = Pick<EventOf<'log'>, 'level' | 'message' | 'fields'>;

/** One call of a task or hook, or a row of polls. `atMs`, here and in every entry, is the time since the run began. */
export interface CallsEntry {
  readonly kind: 'calls';
  readonly atMs: number;
  readonly task?: string;
  /** Absent for what happened outside a call, or in one that never ended. */
  readonly hook?: Hook;
  count: number;
  lastAtMs: number;
  /** The shortest and the longest time from the start of one poll to the start of the next. */
  gapMs?: { min: number; max: number };
  /** `RUNNING` for polls, which include the calls that threw a retryable error. */
  readonly status?: ExecutionStatus;
  readonly interrupted?: true;
  /** The latest message. */
  message?: string;
  readonly errors: ErrorReport[];
  readonly requests: RequestLine[];
  readonly logs: LogLine[];
}

/** The end of a task that its last call does not explain, such as a timeout. */
interface TaskEndEntry {
  readonly kind: 'taskEnd';
  readonly atMs: number;
  readonly task: string;
  readonly status: ExecutionStatus;
  readonly reason?: string;
  readonly error?: ErrorReport;
}

export interface CommandEntry {
  readonly kind: 'command';
  readonly atMs: number;
  readonly command: CommandName;
  readonly user: string;
  readonly stage?: string;
  readonly refused?: string;
}

/** An expression and the last that came of it. */
export interface ExpressionEntry extends Pick<EventOf<'expression'>, 'path' | 'source' | 'value' | 'failure'> {
  readonly kind: 'expression';
  readonly atMs: number;
}

export interface WarningEntry {
  readonly kind: 'warning';
  readonly atMs: number;
  readonly warning: WarningKind;
  readonly message: string;
  readonly path?: readonly (string | number)[];
}

/** One run of a stage. A restart makes another. */
export interface StageEntry {
  readonly kind: 'stage';
  readonly stageId: string;
  readonly name: string;
  type?: string;
  atMs: number;
  endMs?: number;
  status: ExecutionStatus;
  /** Why it was skipped, failed or never started. */
  reason?: string;
  error?: ErrorReport;
  stubbed?: true;
  outputs?: Values;
  /** With its synthetic stages, and the executions that it started. */
  readonly entries: TimelineEntry[];
}

/** An execution: its stages in the order that they started, and the commands given to it. */
export interface Timeline {
  readonly kind: 'execution';
  readonly executionId: string;
  name: string;
  readonly atMs: number;
  endMs?: number;
  status: ExecutionStatus;
  reason?: string;
  readonly entries: TimelineEntry[];
}

export type TimelineEntry =
  CallsEntry | TaskEndEntry | CommandEntry | ExpressionEntry | WarningEntry | StageEntry | Timeline;

/** What a stage did since its last call ended. */
interface Activity {
  readonly atMs: number;
  readonly task?: string;
  readonly requests: Map<number, RequestLine>;
  readonly logs: LogLine[];
}

function addToCalls(entry: CallsEntry, activity: Activity | undefined): void {
  for (const request of activity?.requests.values() ?? []) entry.requests.push(request);
  for (const log of activity?.logs ?? []) entry.logs.push(log);
}

function createEntry(start: Pick<CallsEntry, 'atMs' | 'task' | 'hook' | 'status' | 'interrupted'>): CallsEntry {
  return { kind: 'calls', ...start, count: 1, lastAtMs: start.atMs, errors: [], requests: [], logs: [] };
}

/** An entry for activity that no call accounts for. */
function looseActivity(activity: Activity): CallsEntry {
  const entry = createEntry({ atMs: activity.atMs, task: activity.task });
  addToCalls(entry, activity);
  return entry;
}

function addPoll(entry: CallsEntry, atMs: number): void {
  const gap = atMs - entry.lastAtMs;
  entry.gapMs = { min: Math.min(gap, entry.gapMs?.min ?? gap), max: Math.max(gap, entry.gapMs?.max ?? gap) };
  entry.lastAtMs = atMs;
  entry.count++;
}

/** Adds a call to a stage's entries. A poll joins the row of polls before it. */
function addCall(entries: TimelineEntry[], call: EventOf<'call'>, atMs: number, activity?: Activity): void {
  const { task, hook, error, interrupted } = call;
  const mayRetry = hook === 'execute' || hook === 'precondition';
  const status = error?.retryable && mayRetry ? 'RUNNING' : call.status;
  const last = entries.findLast((each) => each.kind !== 'expression' && each.kind !== 'warning');
  const isRow = last?.kind === 'calls' && last.status === 'RUNNING' && last.task === task && last.hook === hook;
  const entry = isRow && status === 'RUNNING' ? last : createEntry({ atMs, task, hook, status, interrupted });
  if (entry === last) addPoll(entry, atMs);
  else entries.push(entry);

  entry.message = call.message ?? entry.message;
  if (error) entry.errors.push(error);
  addToCalls(entry, activity);
}

type StageEvent = Exclude<EngineEvent, { type: 'executionStarted' | 'executionEnded' | 'command' }>;

/** The latest run of a stage. Its expressions are evaluated before it has a place in the timeline. */
interface OpenStage {
  /** How many entries it had when it ended. */
  endedWith?: number;
  readonly entry: StageEntry;
  readonly expressions: Map<string, ExpressionEntry>;
  placed: boolean;
  activity?: Activity;
}

interface Folding {
  readonly startTime: number;
  readonly executions: Map<string, Timeline>;
  readonly stages: Map<string, OpenStage>;
  /** The stage whose context names each execution, as that of a `pipeline` stage does. */
  readonly starters: Map<unknown, StageEntry>;
}

const keyOf = (executionId: string, stageId: string | undefined): string => `${executionId} ${stageId}`;

function executionOf({ executions, startTime }: Folding, { executionId, at }: EngineEvent): Timeline {
  const atMs = at - startTime;
  const known = executions.get(executionId);
  const timeline = known ?? { kind: 'execution', executionId, name: '', atMs, status: 'RUNNING', entries: [] };
  executions.set(executionId, timeline);
  return timeline;
}

function stageOf({ stages, startTime }: Folding, event: StageEvent): OpenStage {
  const { stageId = '', stage: name = '' } = event;
  const key = keyOf(event.executionId, stageId);
  const known = stages.get(key);
  const hasEnded = known?.placed && known.entry.status !== 'RUNNING';
  if (known && !(hasEnded && ['stageStarted', 'stageEnded'].includes(event.type))) return known;
  const atMs = event.at - startTime;
  // A restarted stage evaluates its expressions before it starts, so those entries went to its previous run.
  const early =
    known?.entry.entries
      .slice(known.endedWith ?? Infinity)
      .filter((each) => each.atMs === atMs && (each.kind === 'expression' || each.kind === 'warning')) ?? [];
  if (known) known.entry.entries.splice(0, Infinity, ...known.entry.entries.filter((each) => !early.includes(each)));
  const entry: StageEntry = { kind: 'stage', stageId, name, atMs, status: 'NOT_STARTED', entries: early };
  const open: OpenStage = { entry, expressions: new Map(), placed: false };
  stages.set(key, open);
  return open;
}

function place(open: OpenStage, atMs: number, holder: { entries: TimelineEntry[] }): void {
  if (open.placed) return;
  open.placed = true;
  open.entry.atMs = atMs;
  holder.entries.push(open.entry);
}

function addExpression(open: OpenStage, { path, source, value, failure }: EventOf<'expression'>, atMs: number): void {
  const key = JSON.stringify([path, source]);
  const known = open.expressions.get(key);
  const entry: ExpressionEntry = Object.assign(known ?? {}, {
    kind: 'expression' as const,
    atMs,
    path,
    source,
    value,
    failure,
  });
  if (known) return;
  open.expressions.set(key, entry);
  open.entry.entries.push(entry);
}

function addActivity(
  open: OpenStage,
  event: EventOf<'request' | 'reply' | 'requestFailed' | 'log'>,
  atMs: number,
): void {
  open.activity ??= { atMs, task: event.task, requests: new Map(), logs: [] };
  const { requests, logs } = open.activity;
  if (event.type === 'log') return void logs.push({ level: event.level, message: event.message, fields: event.fields });
  if (event.type === 'request') {
    return void requests.set(event.requestId, {
      method: event.method,
      url: event.url,
      outcome: 'no reply',
      failed: true,
    });
  }
  const request = requests.get(event.requestId);
  const outcome = event.type === 'reply' ? String(event.status) : (event.failure ?? 'no reply');
  const failed = event.type !== 'reply' || event.status >= 400;
  if (request) requests.set(event.requestId, { method: request.method, url: request.url, outcome, failed });
}

function addTaskEnd(
  { entries }: StageEntry,
  { task, status, reason, error }: EventOf<'taskEnded'>,
  atMs: number,
): void {
  const last = entries.findLast((each) => each.kind === 'calls');
  const isExplained = last?.task === task && last.status !== 'RUNNING' && (last.status ?? last.errors[0]);
  if (!isExplained) entries.push({ kind: 'taskEnd', atMs, task, status, reason, error });
}

function addToStage(folding: Folding, event: StageEvent, atMs: number): void {
  const open = stageOf(folding, event);
  const { entry } = open;
  switch (event.type) {
    case 'stageStarted': {
      const parent = folding.stages.get(keyOf(event.executionId, event.parentStageId));
      Object.assign(entry, { type: event.stageType, stubbed: event.stubbed, status: 'RUNNING' });
      return place(open, atMs, parent?.entry ?? executionOf(folding, event));
    }
    case 'stageEnded': {
      const { status, reason, error, outputs } = event;
      Object.assign(entry, { status, reason, error, outputs, endMs: atMs });
      open.endedWith = entry.entries.length;
      open.expressions.clear();
      return place(open, atMs, executionOf(folding, event));
    }
    case 'stageNotStarted':
      if (!open.placed) entry.reason = event.reason;
      return place(open, atMs, executionOf(folding, event));
    case 'call':
      if (typeof event.context?.executionId === 'string') folding.starters.set(event.context.executionId, entry);
      addCall(entry.entries, event, event.startedAt - folding.startTime, open.activity);
      open.activity = undefined;
      return;
    case 'taskEnded':
      return addTaskEnd(entry, event, atMs);
    case 'expression':
      return addExpression(open, event, atMs);
    case 'warning':
      return void (event.stageId === undefined ? executionOf(folding, event) : entry).entries.push({
        kind: 'warning',
        atMs,
        warning: event.kind,
        message: event.message,
        path: event.path,
      });
    case 'taskStarted':
      return;
    default:
      return addActivity(open, event, atMs);
  }
}

function isRunningStage(entry: TimelineEntry): entry is StageEntry {
  return entry.kind === 'stage' && entry.status === 'RUNNING';
}

function addEvent(folding: Folding, event: EngineEvent): void {
  const atMs = event.at - folding.startTime;
  const timeline = executionOf(folding, event);
  if (event.type === 'executionStarted') {
    timeline.name = event.name;
  } else if (event.type === 'executionEnded') {
    Object.assign(timeline, { status: event.status, reason: event.reason, endMs: atMs });
  } else if (event.type === 'command') {
    const { command, user, stage, refused } = event;
    const named = folding.stages.get(keyOf(event.executionId, event.stageId))?.entry;
    // A command to the whole pipeline reads best among the calls that it interrupts.
    const target = stage === undefined ? timeline.entries.findLast(isRunningStage) : named;
    const holder = target && isRunningStage(target) ? target : timeline;
    holder.entries.push({ kind: 'command', atMs, command, user, stage, refused });
  } else {
    addToStage(folding, event, atMs);
  }
}

/**
 * Turns a run's events into a tree to show: stages with what each did, and polls folded into rows. The first timeline
 * is the run's own. Any others are executions that no stage is known to have started.
 */
export function foldTimeline(events: readonly EngineEvent[], startTime = events[0]?.at ?? 0): Timeline[] {
  const folding: Folding = { startTime, executions: new Map(), stages: new Map(), starters: new Map() };
  for (const event of events) addEvent(folding, event);
  for (const { entry, activity } of folding.stages.values()) if (activity) entry.entries.push(looseActivity(activity));

  return [...folding.executions.values()].filter((timeline, index) => {
    const entries = index > 0 ? folding.starters.get(timeline.executionId)?.entries : undefined;
    const next = entries?.findIndex((each) => each.atMs > timeline.atMs) ?? -1;
    entries?.splice(next < 0 ? entries.length : next, 0, timeline);
    return entries === undefined;
  });
}
