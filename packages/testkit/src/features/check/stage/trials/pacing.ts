import type { Duration } from '@org/stage-kit';
import { type Call, isWork, type Trial } from './trial.ts';

/** Longer than any timeout that anybody means. */
export const PAST_ANY_TIMEOUT: Duration = '400d';

/** How many more calls than usual a task gets before its time runs out, and before it counts as endless. */
const EXTRA_POLLS = 100;
const ENDLESS_POLLS = 500;

/** With no usual number to go by, a task that asks a service gets this many. The simulation ends any other. */
const FIRST_RUN_POLLS = 2000;

/** A trial is cut short after this many plain polls in a row, if it is at least `LONG_POLLING` calls from their end. */
const PLAIN_POLLS = 3;
const LONG_POLLING = 20;

/** How often each task was called in the run with no fault. */
export type UsualCounts = ReadonlyMap<string, number>;

export function countCalls({ calls }: Trial): UsualCounts {
  const counts = new Map<string, number>();
  for (const { name, count } of calls) counts.set(name, Math.max(count, counts.get(name) ?? 0));
  return counts;
}

/** Keeps a trial short where a fault has left its task polling for something that will never come. */
export function limitPolling(trial: Trial, call: Call, usual: UsualCounts | undefined): void {
  const isBounded = call.bounded && call.end?.attempt !== 1;
  if (!isWork(call) || (usual === undefined && (isBounded || call.exchanges.length === 0))) return;
  const extra = call.count - (usual ? (usual.get(call.name) ?? 0) : FIRST_RUN_POLLS);
  if (extra === EXTRA_POLLS) trial.session.simulation.jump(PAST_ANY_TIMEOUT);
  if (extra >= ENDLESS_POLLS) trial.endless = call;
}

/** Whether the faults are behind, and only a long run of the usual polls lies ahead. */
export function hasRejoined({ steps }: Trial, call: Call, usual: UsualCounts): boolean {
  if ((usual.get(call.name) ?? 0) - call.count < LONG_POLLING) return false;
  return steps.slice(-PLAIN_POLLS).every((step) => {
    if (typeof step === 'string' || step.name !== call.name) return false;
    return step.end?.status === 'RUNNING' && step.exchanges.every(({ fault }) => fault === undefined);
  });
}
