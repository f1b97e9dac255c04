import { fingerprintOf, isAnotherTry, isSafeToRepeat, routeOf, sentFields, targetOf, tookEffect } from '../requests.ts';
import type { Exchange } from '../trials/trial.ts';
import { describeCall, type Detector, type Suspicion, type Usual } from './suspicion.ts';

const KEY_NAME = /idempoten|dedup|request.?(id|key|token)|client.?token|operation.?id|^if-(none-)?match$/i;

/** What lets a service know the request again: fields with a name that says so, and any that hold the call's key. */
function keysOf(exchange: Exchange): string[] {
  const { call, request } = exchange;
  const fields = [...Object.entries(request.headers), ...sentFields(exchange), ['url', request.url] as const];
  const keys = fields.filter(([name, value]) => KEY_NAME.test(name) || value.includes(call.idempotencyKey));
  return keys.map(([name, value]) => `${name}=${value}`);
}

/** An endpoint that has a key is safe to repeat only because of it, so that key must hold. */
function needsKey(exchange: Exchange): boolean {
  const { idempotent, headers } = exchange.request;
  if (idempotent === undefined || Object.keys(headers).some((name) => name.includes('idempoten')))
    return !isSafeToRepeat(exchange);
  return !idempotent;
}

function suspect(first: Exchange, second: Exchange, hasKey: boolean): Suspicion {
  const how = hasKey ? 'each time with another idempotency key' : 'with no idempotency key';
  return {
    kind: 'repeated-request',
    subject: `${first.call.name} ${routeOf(first)}`,
    message:
      `${describeCall(first.call)} sends ${targetOf(first)} twice, ${how}, so it takes effect twice. ` +
      "Send the call's idempotencyKey with it or, if a repeat does no harm, declare the endpoint idempotent.",
    evidence: `The requests ${first.point} and ${second.point} have both taken effect.`,
  };
}

/** The stage cannot know that this request took effect. */
function wentUnseen({ fault, call }: Exchange): boolean {
  return fault !== undefined || call.crashed === true;
}

function findRepeat(first: Exchange, later: readonly Exchange[], usual: Usual): Suspicion[] {
  const keys = keysOf(first);
  const tries = later.filter(
    (each) => (first.fault || each.call !== first.call) && isAnotherTry(first, each, usual.requests),
  );
  const isKnownAgain = tries.some((each) => keysOf(each).some((key) => keys.includes(key)));
  return tries[0] && !isKnownAgain ? [suspect(first, tries[0], keys.length > 0)] : [];
}

/** A request that is not safe to repeat took effect twice within one piece of work. */
export const repeatedRequest: Detector = ({ exchanges }, usual) => {
  const effects = exchanges.filter((each) => each.call.hook === 'execute' && tookEffect(each) && needsKey(each));
  const seen = new Map<string, Exchange>();
  return effects.flatMap((exchange, index) => {
    const work = exchange.call.idempotencyKey;
    const identity = `${work} ${fingerprintOf(exchange)}`;
    const same = seen.get(identity);
    seen.set(identity, exchange);
    if (same && keysOf(same).length === 0) return [suspect(same, exchange, false)];
    const later = wentUnseen(exchange)
      ? effects.slice(index + 1).filter(({ call }) => call.idempotencyKey === work)
      : [];
    return later.length > 0 ? findRepeat(exchange, later, usual) : [];
  });
};
