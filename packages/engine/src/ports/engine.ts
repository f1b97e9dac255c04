import type { Clock, Duration, Execution, Random, Stage, StageExecution, Values } from '@org/core';
import type { HttpTransport, Wiring } from '@org/core/runtime';
import type { EngineEvent, WarningKind } from './events.ts';
import type { ActiveCall, Interceptor } from './interceptor.ts';
import type { Delivery, Queue } from './queue.ts';
import type { LaunchExpression, Store } from './store.ts';

/** What expressions can reach beyond their execution. The URL helpers fetch through the engine's `http`. */
export interface ExpressionOptions {
  /** UTC by default. */
  readonly timeZone?: string;
  /** @internal Called before a URL helper fetches. Throws where Orca refuses the URL, and returns a warning where it may. */
  readonly checkUrl?: (url: string) => string | undefined;
  /** Stubs for Spinnaker's other services. Each may be asynchronous; nothing means not found. */
  readonly lookups?: {
    pipelineId?(application: string, name: string): string | undefined | Promise<string | undefined>;
    applicationMetadata?(application: string): Values | undefined | Promise<Values | undefined>;
    canaryConfigId?(application: string, name: string): string | undefined | Promise<string | undefined>;
  };
}

export interface EngineOptions {
  /** The stages, services and expression functions. */
  readonly wiring: Wiring;
  readonly clock: Clock;
  readonly queue: Queue;
  readonly store: Store;
  /** Without it, any request is a usage error. */
  readonly http?: HttpTransport;
  readonly random?: Random;
  readonly interceptors?: readonly Interceptor[];
  readonly onEvent?: (event: EngineEvent) => void;
  /** Receives explanations of surprising behaviour. They may repeat, and secrets in them are not masked. */
  readonly onNote?: (message: string) => void;
  /** `false` leaves every `${…}` as text, as the host must. */
  readonly expressions?: ExpressionOptions | false;
  /** @internal Set where each execution holds one hosted stage alone. A task that looks beyond it gets a warning. */
  readonly isolated?: boolean;
  /** The least delay between polls, by `cloudProvider` or by `cloudProvider.account`. */
  readonly minBackoff?: Readonly<Record<string, Duration>>;
  /** Orca's own stages, by type. They are asked, by `alias` or else by type, when the wiring has no such stage. */
  readonly builtins?: ReadonlyMap<string, Stage>;
  /** Has the last word on what runs as a stage, as a stub does. If it returns nothing, the stage fails. */
  readonly resolveStage?: (stage: Readonly<StageExecution>, found: Stage | undefined) => Stage | undefined;
}

/** What the launch of a pipeline found out. */
export interface StartOptions {
  readonly warnings?: readonly { kind: WarningKind; message: string; stageId?: string }[];
  /** By stage id, so that the engine can report where `v3` evaluated too early. */
  readonly fixedAtLaunch?: ReadonlyMap<string, readonly LaunchExpression[]>;
}

export interface CommandOptions {
  /** `anonymous` by default. */
  readonly user?: string;
  readonly allowedAccounts?: string[];
  /** For `cancel`. */
  readonly reason?: string;
  /** For `restart`: the saved pipeline. Gate sends it, and Orca restores every precondition from it. */
  readonly pipeline?: Values;
}

/** Orca ignores a command that does not fit, such as a pause after the end. `refused` then says why. */
export interface CommandResult {
  readonly refused?: string;
}

/**
 * Runs executions by Orca's rules. A command names a stage by its id, name or refId, and rejects with a `UsageError`
 * when there is no such stage or execution.
 */
export interface Engine {
  /**
   * Stores an execution, which now belongs to the engine, and sets it going. A saved one goes on from where it was;
   * one that has ended only waits for a restart. Returns `false`, changing nothing, when its id is taken.
   */
  start(execution: Execution, options?: StartOptions): Promise<boolean>;
  /** Handles one delivery. It rejects only when a port fails: deliver it again then. */
  handle(delivery: Delivery): Promise<void>;
  /** The execution as stored. Do not change it. */
  execution(executionId: string): Promise<Execution | undefined>;
  cancel(executionId: string, options?: CommandOptions): Promise<CommandResult>;
  pause(executionId: string, options?: CommandOptions): Promise<CommandResult>;
  resume(executionId: string, options?: CommandOptions): Promise<CommandResult>;
  /** Runs an ended stage, and all that is downstream of it, again. */
  restart(executionId: string, stage: string, options?: CommandOptions): Promise<CommandResult>;
  /** Skips a running stage that has `canManuallySkip`. */
  skip(executionId: string, stage: string, options?: CommandOptions): Promise<CommandResult>;
  /** Merges keys into a stage's context, as a manual judgment does, and polls the running tasks at once. */
  patch(executionId: string, stage: string, context: Values, options?: CommandOptions): Promise<CommandResult>;
  /** The calls in flight in this process. A cancel through this engine aborts the tasks among them by itself. */
  calls(): ActiveCall[];
}
