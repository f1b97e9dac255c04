import { type Clock, sleep } from '@org/stage-kit';
import { currentSurroundings, type HttpReply, type HttpRequest, type HttpTransport } from '@org/stage-kit/runtime';
import { giveReply, networkError } from '../../../../runtime/http/replies.ts';
import type { Reply } from '../../../../runtime/http/routes.ts';
import { faultAt, REQUEST_KINDS, type RequestFaultKind } from '../faults.ts';
import { targetOf } from '../requests.ts';
import type { Tape } from './tape.ts';
import type { Answer, Call, Exchange, Trial } from './trial.ts';

/** The faults that keep a request from its service. Their bodies are JSON, so that code which ignores the status goes on. */
const REFUSALS: Partial<Record<RequestFaultKind, Reply>> = {
  '500': { status: 500, body: { message: 'Internal Server Error' } },
  '503': { status: 503, body: { message: 'Service Unavailable' } },
  '429': { status: 429, headers: { 'retry-after': 1 }, body: { message: 'Too Many Requests' } },
  reset: { error: 'reset' },
  hang: { hang: true },
};

export interface Tapped {
  readonly trial: () => Trial;
  readonly tape: Tape | undefined;
  /** Whether the fault is among the trial's and has yet to strike. It then has. */
  strikes(fault: string): boolean;
  /** Whether services have stopped making progress. */
  isStalled(): boolean;
}

async function ask(send: HttpTransport, request: HttpRequest, clock: Clock): Promise<Answer> {
  const sentAt = clock.now();
  try {
    return { reply: await send(request), tookMs: clock.now() - sentAt };
  } catch (error) {
    return { error, tookMs: clock.now() - sentAt };
  }
}

function garble({ status, headers, body }: HttpReply): HttpReply {
  const { 'content-length': _length, ...others } = headers;
  return { status, headers: others, body: `${body.slice(0, Math.min(body.length >> 1, 20))}<!-- cut off` };
}

function callInProgress({ calls }: Trial): Call | undefined {
  const key = currentSurroundings()?.idempotencyKey;
  return key === undefined ? undefined : calls.findLast((call) => call.idempotencyKey === key);
}

/** Stands between a stage and its services: it records each request, and lets the trial's faults strike. */
export function tapWire(send: HttpTransport, { trial, tape, strikes, isStalled }: Tapped): HttpTransport {
  const lastAnswers = new Map<string, Answer>();

  async function answer(exchange: Exchange): Promise<Answer> {
    const { request } = exchange;
    const known = (isStalled() ? lastAnswers.get(targetOf(exchange)) : undefined) ?? tape?.(exchange);
    exchange.answer = known ?? (await ask(send, request, trial().session.simulation.clock));
    if (trial().faults.length > 0) lastAnswers.set(targetOf(exchange), exchange.answer);
    if (known && known.tookMs > 0) await sleep(known.tookMs, { signal: request.signal });
    return exchange.answer;
  }

  return async (request) => {
    const call = callInProgress(trial());
    if (call === undefined) return send(request);
    const point = `${call.point}.${call.exchanges.length + 1}`;
    const fault = REQUEST_KINDS.find((kind) => strikes(faultAt(kind, point)));
    const exchange: Exchange = { call, point, request, fault };
    call.exchanges.push(exchange);
    trial().exchanges.push(exchange);

    const refusal = fault && REFUSALS[fault];
    if (refusal) return giveReply(refusal, request);
    const { reply, error } = await answer(exchange);
    if (reply === undefined) throw error;
    if (fault === 'lost') throw networkError('reset');
    return fault === 'malformed' ? garble(reply) : reply;
  };
}
