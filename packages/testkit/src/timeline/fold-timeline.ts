import type { EngineEvent, EventOf } from '@org/engine';
import { type Activity, addCall, looseActivity } from './fold-calls.ts';
import type { ExpressionEntry, StageEntry, Timeline, TimelineEntry } from './timeline.ts';

type StageEvent = Exclude<EngineEvent, { type: 'executionStarted' | 'executionEnded' | 'command' }>;

/** The latest run of a stage. Its expressions are evaluated before it has a place in the timeline. */
interface OpenStage {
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
  const entry: StageEntry = { kind: 'stage', stageId, name, atMs, status: 'NOT_STARTED', entries: [] };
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
  const isExplained = last?.task === task && last.status !== 'RUNNING' && (last.status ?? last.errors.lines[0]);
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
