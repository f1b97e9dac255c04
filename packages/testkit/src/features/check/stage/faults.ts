import { UsageError } from '@org/stage-kit';
import { didYouMean } from '@org/stage-kit/runtime';

/** What a request can meet, and how a story says so. */
export const REQUEST_FAULTS = {
  '500': 'is answered 500',
  '503': 'is answered 503',
  '429': 'is answered 429',
  reset: 'has its connection reset',
  hang: 'is never answered',
  lost: 'takes effect, but its reply is lost',
  malformed: 'takes effect, but its reply is malformed',
} as const;

/** What can happen between two calls. */
export const INTERRUPTIONS = {
  cancel: 'The pipeline is cancelled.',
  pause: 'The pipeline is paused, and resumed five minutes later.',
  timeout: 'Time runs out.',
  restart: 'The pipeline is cancelled, to be restarted.',
} as const;

export type RequestFaultKind = keyof typeof REQUEST_FAULTS;
export type Interruption = keyof typeof INTERRUPTIONS;

const AT_A_CALL = ['twice', 'takeover', 'stall'] as const;
const AT_NO_CALL = ['restart', 'second-run'] as const;

export type FaultKind =
  RequestFaultKind | `${Interruption}-${'before' | 'after'}` | (typeof AT_A_CALL)[number] | (typeof AT_NO_CALL)[number];

/** The plainest comes first, since a finding is told with the first fault that shows it. */
export const REQUEST_KINDS = ['500', '503', '429', 'reset', 'hang', 'lost', 'malformed'] satisfies RequestFaultKind[];
export const INTERRUPTION_KINDS = Object.keys(INTERRUPTIONS) as Interruption[];

const CALL_KINDS = [...AT_A_CALL, ...INTERRUPTION_KINDS.flatMap((kind) => [`${kind}-before`, `${kind}-after`])];

/**
 * A fault as text: `restart`, `twice@begin#1` (at the first call of the task `begin`) or `503@poll#2.1` (at the first
 * request of the second call of `poll`).
 */
export type Fault = string;

export function faultAt(kind: FaultKind, point: string): Fault {
  return `${kind}@${point}`;
}

export function kindOf(fault: Fault): FaultKind {
  return fault.replace(/@.*/s, '') as FaultKind;
}

/** Refuses text that is no fault. `none` stands for no fault at all. */
export function parseFaults(texts: readonly string[]): Fault[] {
  const faults = texts.filter((text) => text !== 'none');
  for (const fault of faults) {
    const kind: string = kindOf(fault);
    const all: string[] = [...AT_NO_CALL, ...CALL_KINDS, ...REQUEST_KINDS];
    if (!all.includes(kind)) {
      throw new UsageError(`There is no fault "${kind}".${didYouMean(kind, all) || ` Use one of ${all.join(', ')}.`}`);
    }
    if (CALL_KINDS.includes(kind) && !/@.+#\d+$/s.test(fault)) {
      throw new UsageError(`The fault "${fault}" needs a call. Write ${kind}@TASK#CALL, such as ${kind}@begin#1.`);
    }
    if (kind in REQUEST_FAULTS && !/@.+#\d+\.\d+$/s.test(fault)) {
      throw new UsageError(
        `The fault "${fault}" needs a request. Write ${kind}@TASK#CALL.REQUEST, such as ${kind}@begin#1.1.`,
      );
    }
  }
  return faults;
}
