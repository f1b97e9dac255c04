import type { ExecutionStatus } from '../model/execution-status.ts';
import type { Values } from '../model/execution.ts';

/** The statuses that Orca accepts from a task. */
export type TaskStatus = Exclude<ExecutionStatus, 'NOT_STARTED' | 'PAUSED' | 'SUSPENDED' | 'BUFFERED'>;

/** What a task call adds to its stage. Every value must survive JSON; a key set to `undefined` is removed. */
export interface TaskChanges<Context = Values, Outputs = Values> {
  /** Merged, key by key, into the stage's context: the only memory that lasts from one call to the next. */
  context?: Context;
  /** Merged, key by key, into the stage's outputs, which later stages read. */
  outputs?: Outputs;
  /** One line for people: the progress so far, or the reason for a failure. */
  message?: string;
}

/** The result of one call of a task. */
export interface TaskResult<Context = Values, Outputs = Values> extends TaskChanges<Context, Outputs> {
  status: TaskStatus;
}

type ResultFactory = <Context extends object = never, Outputs extends object = never>(
  changes?: TaskChanges<Context, Outputs>,
) => TaskResult<Context, Outputs>;

function resultOf(status: TaskStatus): ResultFactory {
  // Adding a key to a spread makes V8 build a new hidden class every time.
  return (changes) => Object.assign({}, changes, { status });
}

/**
 * Makes a task's result.
 *
 * @example
 * return done ? TaskResult.succeeded({ outputs: { url } }) : TaskResult.running({ message: 'Deploying' });
 */
export const TaskResult = {
  /** Call this task again after its backoff. */
  running: resultOf('RUNNING'),
  /** Go on to the next task. */
  succeeded: resultOf('SUCCEEDED'),
  /** Fail the stage. The stage's failure option decides what that means for the pipeline. */
  terminal: resultOf('TERMINAL'),
  /** Mark the stage as failed, and let its remaining tasks and the pipeline go on. */
  failedContinue: resultOf('FAILED_CONTINUE'),
  /** End this branch without failing the pipeline. */
  stopped: resultOf('STOPPED'),
  /** End the stage as cancelled, as when somebody stopped the remote work. */
  canceled: resultOf('CANCELED'),
  /** There was nothing to do. */
  skipped: resultOf('SKIPPED'),
  /** From the last task of a loop: run the loop again. */
  redirect: resultOf('REDIRECT'),
} as const;
