import type { CommandOptions, CommandResult, EngineEvent, ErrorReport, EventOf } from '@org/engine';
import type { Duration, Execution, ExecutionStatus, StageExecution, Values } from '@org/stage-kit';
import type { NetworkFailure } from '@org/stage-kit/runtime';

/** A request that a run made, from any client, and what came of it. */
export interface RecordedRequest {
  /** The virtual time since the run began. */
  readonly atMs: number;
  readonly stage: string;
  readonly task?: string;
  readonly method: string;
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  /** Parsed if it is JSON, and text otherwise. */
  readonly body?: unknown;
  readonly reply?: { readonly status: number; readonly headers: Record<string, string>; readonly body?: unknown };
  /** Why there was no reply. */
  readonly error?: NetworkFailure;
}

/** What made a run fail, and where. */
export interface RunFailure {
  readonly message: string;
  readonly stage?: string;
  readonly task?: string;
  /** The line in the author's own code that threw. */
  readonly site?: ErrorReport['site'];
  /** Whether it is a mistake in the stage or its test, such as an unmocked request, and no failure of the work. */
  readonly usage: boolean;
}

/** What a run did. Every value is plain JSON, with secrets masked. */
export interface Run<Outputs = Values> {
  /** The pipeline's status; in the run of one stage or one task call, that stage's or call's. */
  readonly status: ExecutionStatus;
  /** The outputs of all stages, the later over the earlier; in the run of one stage, that stage's. */
  readonly outputs: Outputs;
  /** The first failure that still stands, even one that the pipeline ignored. */
  readonly error: RunFailure | undefined;
  /** When virtual time began, in milliseconds since 1970. */
  readonly startTime: number;
  /** The virtual time from then to the end, or to now if the run has not ended. */
  readonly durationMs: number;
  readonly execution: Execution;
  /** Everything that happened, in order, child executions included. */
  readonly events: readonly EngineEvent[];
  /** Each call of a task or hook. */
  readonly calls: readonly EventOf<'call'>[];
  readonly logs: readonly EventOf<'log'>[];
  readonly warnings: readonly EventOf<'warning'>[];
  readonly requests: readonly RecordedRequest[];
  /** The names of the stages whose real work was not done. */
  readonly stubbed: readonly string[];
  /** What was assumed because no option said, as sentences. */
  readonly notes: readonly string[];
  /** The stage with this name or refId. Throws, suggesting a near name, if there is none. */
  stage(name: string): StageExecution;
  /** The execution as Orca's JSON, where `2.0` stays `2.0` and a long keeps its digits. One line unless indented. */
  toOrcaJson(options?: { readonly indent?: number }): string;
}

/** The run of one stage. Its outputs are typed as they are once it has succeeded. */
export interface StageRun<Outputs = Values, Context = Values> extends Run<Outputs> {
  readonly context: Context & Values;
}

/** One call of a task. A retryable error gives `RUNNING`, and any other `TERMINAL`. */
export interface TaskRun<Outputs = Values, Context = Values> extends StageRun<Partial<Outputs>, Context> {
  /** The `message` of the task's result. */
  readonly message: string | undefined;
}

/** A person's answer to a manual judgment. */
export interface Verdict extends Pick<CommandOptions, 'user'> {
  /** `continue` by default. */
  readonly decision?: 'continue' | 'stop';
  /** One of the stage's options. */
  readonly input?: string;
}

/**
 * Steps a run. Time stands still between calls, so there is nothing to close. A command takes effect before it
 * resolves; where Orca would ignore it, `refused` says why. In the run of one stage, `stage` may be left out.
 */
export interface Controls<Result> {
  /** Lets this much virtual time pass. */
  advance(duration: Duration): Promise<void>;
  /** Runs to the end of the next call of a task or hook, and returns it; `undefined` when there will be none. */
  step(): Promise<EventOf<'call'> | undefined>;
  /** Runs until the condition holds. Rejects if it never does. */
  until(condition: () => boolean): Promise<void>;
  /** Runs until nothing more can happen, or until `stopAt`. */
  finish(): Promise<Result>;
  cancel(options?: CommandOptions): Promise<CommandResult>;
  pause(options?: CommandOptions): Promise<CommandResult>;
  resume(options?: CommandOptions): Promise<CommandResult>;
  /** Runs an ended stage, and all that is downstream of it, again. */
  restart(stage?: string, options?: CommandOptions): Promise<CommandResult>;
  /** Skips a running stage that has `canManuallySkip`. */
  skip(stage?: string, options?: CommandOptions): Promise<CommandResult>;
  /** Merges keys into a stage's context. */
  patch(stage: string, context: Values, options?: CommandOptions): Promise<CommandResult>;
  /** Answers a manual judgment that is waiting. Text alone continues with that option. */
  judge(stage: string, verdict?: Verdict | string): Promise<CommandResult>;
}

/** A run in progress: its fields show the present, and its {@link Controls} move it on. */
export type ActiveRun<Result = Run> = Result & Controls<Result>;
