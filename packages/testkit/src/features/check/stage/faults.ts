import { UsageError } from '@org/stage-kit';
import { didYouMean } from '@org/stage-kit/runtime';

/** How a request can fail, and how a finding's steps say so. The plainest comes first, since it is reported first. */
export const REQUEST_FAULTS = {
  '500': 'gets a 500',
  '503': 'gets a 503',
  '429': 'gets a 429',
  reset: 'has its connection reset',
  hang: 'never gets a reply',
  lost: 'takes effect, but its reply is lost',
  malformed: 'takes effect, but its reply is malformed',
  '403': 'gets a 403',
  '404': 'gets a 404, since the service does not show the new item yet',
  '401': 'gets a 401, since its token has expired',
} as const;

/** How a reply can be valid, but different from the mock's. */
export const VARIATIONS = ['value', 'failed', 'error', 'stopped', 'empty', 'stale', 'paged', 'expression'] as const;

/** What can happen between two calls. */
export const INTERRUPTIONS = {
  cancel: 'The pipeline is cancelled.',
  pause: 'The pipeline is paused, and resumed five minutes later.',
  timeout: 'Time runs out.',
  restart: 'The pipeline is cancelled, to be restarted.',
} as const;

export type RequestFaultKind = keyof typeof REQUEST_FAULTS;
export type VariationKind = (typeof VARIATIONS)[number];
export type Interruption = keyof typeof INTERRUPTIONS;

const AT_A_CALL = ['twice', 'outage', 'takeover', 'stall', 'expire'] as const;
const AT_NO_CALL = ['restart', 'second-run', 'ignore-failure', 'expire-at-end'] as const;

export type FaultKind =
  | RequestFaultKind
  | VariationKind
  | `${Interruption}-${'before' | 'after'}`
  | (typeof AT_A_CALL)[number]
  | (typeof AT_NO_CALL)[number];

/** The faults that any request can meet. */
export const FAILURE_KINDS = ['500', '503', '429', 'reset', 'hang', 'lost', 'malformed'] satisfies RequestFaultKind[];
export const INTERRUPTION_KINDS = Object.keys(INTERRUPTIONS) as Interruption[];

const CALL_KINDS = [...AT_A_CALL, ...INTERRUPTION_KINDS.flatMap((kind) => [`${kind}-before`, `${kind}-after`])];
const REQUEST_KINDS = [...FAILURE_KINDS, '403', '404', ...VARIATIONS];

/**
 * A fault as text: `restart`, `twice@begin#1` (at the first call of the task `begin`), `503@poll#2.1` (at the first
 * request of the second call of `poll`) or `value@poll#2.1:result=failed`.
 */
export type Fault = string;

export function faultAt(kind: FaultKind, point: string, detail?: string): Fault {
  return detail === undefined ? `${kind}@${point}` : `${kind}@${point}:${detail}`;
}

export function kindOf(fault: Fault): FaultKind {
  return fault.replace(/@.*/s, '') as FaultKind;
}

/** The call or request at which a fault is injected, and what follows the colon. */
export function placeOf(fault: Fault): { call?: string; request?: string; detail?: string } {
  const [, call, number, detail] = /^[^@]*@(.+?#\d+)(\.\d+)?(?::(.*))?$/s.exec(fault) ?? [];
  return { call, request: number && `${call}${number}`, detail };
}

export function isVariation(kind: string): kind is VariationKind {
  return (VARIATIONS as readonly string[]).includes(kind);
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
    const { call, request, detail } = placeOf(fault);
    if (CALL_KINDS.includes(kind) && (call === undefined || request !== undefined)) {
      throw new UsageError(`The fault "${fault}" needs a call. Write ${kind}@TASK#CALL, such as ${kind}@begin#1.`);
    }
    if (REQUEST_KINDS.includes(kind) && request === undefined) {
      throw new UsageError(
        `The fault "${fault}" needs a request. Write ${kind}@TASK#CALL.REQUEST, such as ${kind}@begin#1.1.`,
      );
    }
    if (kind === 'value' && !detail?.includes('=')) {
      throw new UsageError(`The fault "${fault}" needs a field and a value, as in value@poll#2.1:result=failed.`);
    }
  }
  return faults;
}
