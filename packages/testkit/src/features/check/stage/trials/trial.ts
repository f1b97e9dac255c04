import type { EventOf, Hook } from '@org/engine';
import type { ExecutionStatus, Values } from '@org/stage-kit';
import type { HttpReply, HttpRequest } from '@org/stage-kit/runtime';
import type { Session } from '../../../../runtime/session.ts';
import type { Fault, RequestFaultKind } from '../faults.ts';

/** What came of sending a request, and the virtual time that it took. */
export interface Answer {
  readonly reply?: HttpReply;
  readonly error?: unknown;
  readonly tookMs: number;
}

/** A request of a call. Nothing in it is masked. */
export interface Exchange {
  readonly call: Call;
  /** Such as `poll#2.1`. */
  readonly point: string;
  readonly request: HttpRequest;
  readonly fault: RequestFaultKind | undefined;
  /** What the service answered, if the request reached it. A fault may have kept this from the stage. */
  answer?: Answer;
}

/** A call of a task or hook. */
export interface Call {
  /** The task's name. Hooks and the tasks of synthetic stages have longer ones. */
  readonly name: string;
  /** Such as `poll#2`. */
  readonly point: string;
  readonly hook: Hook;
  /** How often the stage had been restarted. */
  readonly life: number;
  /** Counts the calls of this name in this life, from 1. */
  readonly count: number;
  readonly stageId: string;
  readonly idempotencyKey: string;
  /** Whether a timeout would end its polling. */
  readonly bounded: boolean;
  readonly exchanges: Exchange[];
  /** Absent while the call goes on. */
  end?: EventOf<'call'>;
  /** Its result was lost before it was stored. */
  crashed?: true;
}

/** What a stage had stored at some moment. */
export interface Stored {
  readonly context: Values;
  readonly outputs: Values;
  /** The call that stored it. */
  readonly after: Call | undefined;
}

/** One run of a scenario with some faults, as the check saw it. */
export interface Trial {
  readonly faults: readonly Fault[];
  readonly session: Session;
  /** From which its ids and idempotency keys follow, if not from the scenario's seed. */
  readonly idSeed: string | undefined;
  /** All that it was given as config. */
  readonly config: unknown;
  /** The faults that have struck, in order. */
  readonly struck: Fault[];
  /** Calls, and sentences about what happened between them. */
  readonly steps: (Call | string)[];
  readonly calls: Call[];
  readonly exchanges: Exchange[];
  /** For each stage, what it held before its first call and after each change. */
  readonly stored: Map<string, Stored[]>;
  /** The status with which each life of the stage ended. */
  readonly endings: ExecutionStatus[];
  /** The keys that earlier lives had left in the context at the last restart. */
  staleKeys: string[];
  /** The call at which the trial was stopped because the polling had no end. */
  endless?: Call;
  /** The trial was stopped early, in a long run of polls like those of the run with no fault. */
  rejoined?: true;
}

/** Whether the call is the task's work, and not a hook that follows it. */
export function isWork({ hook }: Call): boolean {
  return hook === 'execute' || hook === 'precondition';
}
