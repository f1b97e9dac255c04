import { randomUUID } from 'node:crypto';

/** How the runs of a test case go. With no fields, they pass at the third poll. */
export interface TestCase {
  /** Which poll finds the run ended. `Infinity` for a run that goes on until it is stopped. */
  readonly polls?: number;
  readonly ending?: 'passed' | 'notPassed' | 'failed' | 'cancelled';
}

/** A run, as the fake returns it. */
export interface FakeRun {
  id: string;
  testCaseId: string;
  state: 'RUNNING' | 'COMPLETED' | 'FAILED' | 'CANCELLED';
  outcome?: 'PASSED' | 'FAILED';
  /** How often it has been asked for. */
  polls: number;
}

const ENDINGS = {
  passed: { state: 'COMPLETED', outcome: 'PASSED' },
  notPassed: { state: 'COMPLETED', outcome: 'FAILED' },
  failed: { state: 'FAILED' },
  cancelled: { state: 'CANCELLED' },
} as const;

export function newRun(testCaseId: string): FakeRun {
  return { id: randomUUID(), testCaseId, state: 'RUNNING', polls: 0 };
}

/** Polls move a run on, not time, so that it goes alike on a virtual clock and a real one. */
export function poll(run: FakeRun, { polls = 3, ending = 'passed' }: TestCase = {}): void {
  run.polls++;
  if (run.state === 'RUNNING' && run.polls >= polls) Object.assign(run, ENDINGS[ending]);
}

export function stop(run: FakeRun): void {
  if (run.state === 'RUNNING') run.state = 'CANCELLED';
}
