import { STATUS_GROUPS } from '@org/expression/basics';

/** The states of a pipeline, a stage or a task, as Orca names them. */
export const ExecutionStatus = {
  NOT_STARTED: 'NOT_STARTED',
  RUNNING: 'RUNNING',
  PAUSED: 'PAUSED',
  SUSPENDED: 'SUSPENDED',
  SUCCEEDED: 'SUCCEEDED',
  FAILED_CONTINUE: 'FAILED_CONTINUE',
  TERMINAL: 'TERMINAL',
  CANCELED: 'CANCELED',
  REDIRECT: 'REDIRECT',
  STOPPED: 'STOPPED',
  SKIPPED: 'SKIPPED',
  BUFFERED: 'BUFFERED',
} as const;

export type ExecutionStatus = keyof typeof ExecutionStatus;

/** Whether the work has ended, well or badly. */
export function isComplete(status: ExecutionStatus): boolean {
  return STATUS_GROUPS.complete.includes(status);
}

/** Whether nothing downstream may start. */
export function isHalt(status: ExecutionStatus): boolean {
  return STATUS_GROUPS.halt.includes(status);
}

/** Whether Orca counts the status as a success. `STOPPED` is both a success and a failure. */
export function isSuccessful(status: ExecutionStatus): boolean {
  return STATUS_GROUPS.successful.includes(status);
}

/** Whether Orca counts the status as a failure. `CANCELED` is neither a success nor a failure. */
export function isFailure(status: ExecutionStatus): boolean {
  return STATUS_GROUPS.failure.includes(status);
}
