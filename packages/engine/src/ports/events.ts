import type { ExecutionStatus, Values } from '@org/core';
import type { LogLevel, NetworkFailure } from '@org/core/runtime';

/** The functions of a stage or task that the engine calls with a `call`. */
export type Hook = 'execute' | 'precondition' | 'onTimeout' | 'onCancel' | 'cancel' | 'prepareForRestart';

/** Something thrown, as JSON. */
export interface ErrorReport {
  name: string;
  message: string;
  /** A mistake of the author or the user (a `UsageError`), for which a command exits with 2. */
  usage: boolean;
  retryable: boolean;
  /** The first stack frame in the author's own code. */
  site?: { file: string; line: number; column: number };
  stack?: string;
}

export type WarningKind =
  /** A condition could not be evaluated, and so counted as false. */
  | 'condition-failed'
  /** Text still held `${…}` when its stage ended. */
  | 'unresolved-expression'
  /** `v3` fixed a value at launch that would have been another at its stage. */
  | 'fixed-at-launch'
  /** A key that a context lacks came from the outputs of an ancestor. */
  | 'inherited-key'
  /** Orca ignores a setting as it is written. */
  | 'ignored-setting'
  /** A parameter of the trigger is missing, or is not among its options. */
  | 'parameter'
  /** A setting of one of Spinnaker's stages is very likely a mistake. */
  | 'stage-setting'
  /** A stage was stubbed although nobody asked for it, as when its type is misspelt. */
  | 'unexpected-stub'
  /** A stage waits for a refId that no stage has. */
  | 'broken-ref-id'
  /** A stage's outputs differ from their schema. */
  | 'output-schema'
  /** A request, sleep or timer outlived its call. */
  | 'unawaited-work'
  /** No request used a mock. */
  | 'unused-mock'
  /** An event of the scenario had no effect. */
  | 'unused-event'
  /** An expectation cannot fail. */
  | 'weak-expectation'
  /** A scenario was not run. */
  | 'skipped-scenario'
  /** Echo would not start the pipeline for this trigger. */
  | 'trigger-mismatch'
  /** A restarted stage kept a value from its first run, and its expression now has another. */
  | 'stale-value'
  /** Under `v3`, a variable reads an earlier one of the same stage, which it cannot see. */
  | 'variable-order'
  /** Orca's default URL restrictions refuse a host. */
  | 'restricted-url'
  /** A preconfigured webhook copies a credential into the execution. */
  | 'exposed-credential'
  /** Orca's HTTP client would treat a webhook's request or reply differently. */
  | 'webhook-differs'
  /** The stage needs something that the webhook route cannot do. */
  | 'hosted-differs';

export type CommandName = 'cancel' | 'pause' | 'resume' | 'restart' | 'skip' | 'patch';

interface InStage {
  stageId: string;
  /** The stage's name. */
  stage: string;
}

interface InTask extends InStage {
  /** The task's name. */
  task: string;
}

/** `task` is absent in a stage's own hooks, and where an expression fetches. */
interface InCall extends InStage {
  task?: string;
}

interface CallEvent extends InCall {
  type: 'call';
  hook: Hook;
  /** From 1; always 1 for a stage's own hooks. */
  attempt: number;
  startedAt: number;
  status?: ExecutionStatus;
  message?: string;
  context?: Values;
  outputs?: Values;
  error?: ErrorReport;
  /** The call was stopped from outside, and nothing of it was kept. */
  interrupted?: true;
}

interface ExpressionEvent extends InStage {
  type: 'expression';
  /** Its place in the stage's context. */
  path: (string | number)[];
  source: string;
  value?: unknown;
  /** `text` is the message with a caret and a hint. A failure is reported once, and a later pass may yet succeed. */
  failure?: { level: 'ERROR' | 'INFO'; message: string; text: string };
  /** The names that were read from the outputs of ancestors. */
  origins?: { name: string; stageId: string; stageName: string }[];
  atLaunch?: true;
}

/** An event without its time and execution. */
export type EventBody =
  | { type: 'executionStarted'; name: string; application: string }
  | { type: 'executionEnded'; status: ExecutionStatus; reason?: string }
  | ({ type: 'command'; command: CommandName; user: string; refused?: string } & Partial<InStage>)
  | ({ type: 'stageStarted'; stageType: string; refId: string; parentStageId?: string; stubbed?: true } & InStage)
  /** `error` is set where planning failed. A task's error is on its `call` and its `taskEnded`. */
  | ({ type: 'stageEnded'; status: ExecutionStatus; reason?: string; outputs: Values; error?: ErrorReport } & InStage)
  /** Sent as the execution ends, for each stage that it never reached. */
  | ({ type: 'stageNotStarted'; reason: string } & InStage)
  | ({ type: 'taskStarted' } & InTask)
  | ({ type: 'taskEnded'; status: ExecutionStatus; reason?: string; error?: ErrorReport } & InTask)
  | CallEvent
  | ({ type: 'request'; requestId: number; method: string; url: string } & HttpContent & InCall)
  | ({ type: 'reply'; requestId: number; status: number } & HttpContent & InCall)
  | ({ type: 'requestFailed'; requestId: number; message: string; failure?: NetworkFailure } & InCall)
  | ({ type: 'log'; level: LogLevel; message: string; fields?: Values } & InCall)
  | ExpressionEvent
  | ({ type: 'warning'; kind: WarningKind; message: string; path?: (string | number)[] } & Partial<InStage>);

interface HttpContent {
  headers: Record<string, string>;
  body?: string;
}

/** One thing that happened: plain JSON with secrets masked. `at` is milliseconds since 1970 on the run's clock. */
export type EngineEvent = EventBody & { at: number; executionId: string };

/** The events of one type, such as `EventOf<'call'>`. */
export type EventOf<Type extends EngineEvent['type']> = Extract<EngineEvent, { type: Type }>;
