import { relative } from 'node:path';
import type { ErrorReport, EventOf, Hook } from '@org/engine';
import type { ExecutionStatus, Values } from '@org/stage-kit';
import type { HttpReply, HttpRequest, HttpTransport } from '@org/stage-kit/runtime';
import type { Session } from '../../../runtime/session.ts';
import type { FindingKind } from '../../../scenarios/scenario.ts';
import { count, shorten } from '../../../terminal/text.ts';
import { type Fault, REQUEST_FAULTS, type RequestFaultKind } from './faults.ts';
import { routeOf, targetOf } from './requests.ts';

/** What came of sending a request, and the virtual time that it took. */
export interface Response {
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
  /** How its reply was made to differ from the service's, such as `result is "failed"`. */
  variation?: string;
  /** The service's response, if the request reached it. A fault may have kept this from the stage. */
  response?: Response;
}

/** A call of a task or hook. */
export interface Call {
  /** The task's name. Hooks and the tasks of synthetic stages have longer ones. */
  readonly name: string;
  /** Such as `poll#2`. */
  readonly point: string;
  readonly hook: Hook;
  /** How often the stage had been restarted. */
  readonly restarts: number;
  /** Counts the calls of this name since the last restart, from 1. */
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
  /** The seed of its ids and idempotency keys, if not the scenario's. */
  readonly idSeed: string | undefined;
  /** All that it was given as config. */
  readonly config: unknown;
  /** Sends a request to the run's mocks, unseen by the stage. */
  readonly probe: HttpTransport;
  /** The faults that have been injected so far, in order. */
  readonly injected: Fault[];
  /** Calls, and sentences about what happened between them. */
  readonly steps: (Call | string)[];
  readonly calls: Call[];
  readonly exchanges: Exchange[];
  /** For each stage, what it held before its first call and after each change. */
  readonly stored: Map<string, Stored[]>;
  /** The status with which the stage ended, and then ended again after each restart. */
  readonly endings: ExecutionStatus[];
  /** The keys that calls had left in the context at the last restart. */
  staleKeys: string[];
  /** The call at which the trial was stopped because the polling had no end. */
  endless?: Call;
  /** The trial was stopped early, in a long run of calls that show nothing new. */
  rejoined?: true;
}

/** What a rule found in a trial: a finding before it is shrunk and confirmed. */
export interface Problem {
  readonly kind: FindingKind;
  /** Distinguishes it from others of its kind. It is the same in each trial that shows the same bug. */
  readonly subject: string;
  readonly message: string;
  /** Text of the message that is the same in every run, by which `accept` can name it. */
  readonly matching?: string;
  /** The last of its steps. */
  readonly evidence?: string;
}

/** Whether the call is a task's own, and not a hook that follows it. */
export function isTask({ hook }: Call): boolean {
  return hook === 'execute' || hook === 'precondition';
}

/** Whether the call asked to be called again. */
export function waits({ end }: Call): boolean {
  return end?.status === 'RUNNING' || end?.status === 'REDIRECT';
}

/** Calls that are alike in all of this are one poll, repeated. */
export function likenessOf({ name, restarts, end, exchanges, crashed }: Call): string {
  const requests = new Set(
    exchanges.map((each) => `${routeOf(each)} ${each.fault ?? each.variation ?? each.response?.reply?.status}`),
  );
  const stored = Object.keys(end?.context ?? {});
  return [name, restarts, end?.status, end?.error?.name, crashed, stored, ...requests].join('\n');
}

export function describeCall({ name, hook }: Call): string {
  return hook === 'execute' ? `Task "${name}"` : `The hook ${name}`;
}

export function describeError({ message, site }: ErrorReport): string {
  return (site ? `${message} (${relative('.', site.file)}:${site.line})` : message).replace(/\.$/, '');
}

const MAX_REQUESTS = 3;
const MAX_STEPS = 14;

function describeExchange(exchange: Exchange): string {
  const { fault, variation, response } = exchange;
  if (fault) return `${targetOf(exchange)}, which ${REQUEST_FAULTS[fault]}`;
  return `${targetOf(exchange)} (${response?.reply?.status ?? 'no reply'}${variation ? `, where ${variation}` : ''})`;
}

function describeResult({ end, crashed }: Call): string | undefined {
  if (crashed || end === undefined) return undefined;
  if (end.error) return `throws: ${shorten(describeError(end.error), 200)}`;
  const stored = Object.entries(end.context ?? {}).filter(([, value]) => value !== undefined);
  const storing = stored.length > 0 ? `, storing ${stored.map(([key]) => key).join(', ')}` : '';
  return end.status ? `returns ${end.status}${storing}` : `returns${storing}`;
}

function describeStep(call: Call, times: number): string {
  const shown = call.exchanges.filter((each, index) => (each.fault ?? each.variation) || index < MAX_REQUESTS);
  const hidden = call.exchanges.length - shown.length;
  const sent = [...shown.map(describeExchange), ...(hidden > 0 ? [count(hidden, 'more request')] : [])];
  const actions = [sent.length > 0 && `sends ${sent.join(', then ')}`, describeResult(call)].filter(Boolean);
  return `${describeCall(call)} ${actions.join(', and ') || 'runs'}${times > 1 ? ` (${count(times, 'time')})` : ''}.`;
}

/** What happened in a trial, one sentence a step, with repeated polls folded. */
export function describeSteps({ steps }: Trial): string[] {
  const groups: { step: Call | string; likeness: string; times: number }[] = [];
  for (const step of steps) {
    const likeness = typeof step === 'string' ? step : likenessOf(step);
    const last = groups.at(-1);
    if (last?.likeness === likeness) last.times++;
    else groups.push({ step, likeness, times: 1 });
  }
  const lines = groups.map(({ step, times }) => (typeof step === 'string' ? step : describeStep(step, times)));
  if (lines.length <= MAX_STEPS) return lines;
  const half = MAX_STEPS / 2;
  return [...lines.slice(0, half), `… ${count(lines.length - MAX_STEPS, 'more step')} …`, ...lines.slice(-half)];
}
