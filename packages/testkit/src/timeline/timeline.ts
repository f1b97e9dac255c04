import type { CommandName, ErrorReport, EventOf, Hook, WarningKind } from '@org/engine';
import type { ExecutionStatus, Values } from '@org/stage-kit';

/** Lines that repeat, each with the number of times, in the order first seen. */
export interface Tally<Line> {
  readonly lines: (Line & { count: number })[];
  /** How many more there were, once `lines` was full. */
  omitted: number;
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
  readonly errors: Tally<ErrorReport>;
  readonly requests: Tally<RequestLine>;
  readonly logs: Tally<LogLine>;
}

/** The end of a task that its last call does not explain, such as a timeout. */
export interface TaskEndEntry {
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
