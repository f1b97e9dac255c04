import { UsageError } from '@org/stage-kit';
import { isIdempotent, isValues } from '@org/stage-kit/runtime';
import { readBody } from '../../../runtime/http/replies.ts';
import type { Exchange } from './trials/trial.ts';

const READING =
  /^(query|queries|search|find|lookup|status|poll|get|list|describe|validate|check|token|login|auth|authenticate|oauth2?)$/;
const STOPPING = /^(cancel|stop|abort|kill|terminate|delete|unlock)$/;
/** These end work that they name, and are otherwise work of their own. */
const ENDING = /^(release|rollback|destroy|teardown|expire|close|remove|halt|end|cleanup)$/;

export function urlOf({ request }: Exchange): URL {
  return new URL(request.url);
}

/** The method and the URL without its query, which may hold secrets and the time. */
export function targetOf(exchange: Exchange): string {
  const { origin, pathname } = urlOf(exchange);
  return `${exchange.request.method} ${origin}${pathname}`;
}

/** The method and the path, with whatever looks like an id left open. It is the same from one run to the next. */
export function routeOf(exchange: Exchange): string {
  const segments = urlOf(exchange).pathname.split('/');
  const open = segments.map((segment) => (/\d/.test(segment) && !/^(v|oauth)\d+$/.test(segment) ? ':id' : segment));
  return `${exchange.request.method} ${open.join('/')}`;
}

export function fingerprintOf({ request }: Exchange): string {
  return `${request.method} ${request.url} ${request.body ?? ''}`;
}

/** The words of the last part of the path, where an API puts its verb. */
export function verbsOf(exchange: Exchange): string[] {
  const last =
    routeOf(exchange)
      .split('/')
      .findLast((segment) => segment !== '' && segment !== ':id') ?? '';
  return last
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z0-9]+/)
    .filter(Boolean);
}

/** Whether the request changes nothing: by its method or, for a POST, by its name. */
export function onlyReads(exchange: Exchange): boolean {
  const { method, body = '' } = exchange.request;
  if (method !== 'POST') return method === 'GET' || method === 'HEAD' || method === 'OPTIONS';
  const [verb = '', ...rest] = verbsOf(exchange);
  if (verb === 'graphql') return !/\bmutation\b/.test(body);
  // `/check-runs` and `/status-updates` name things that a POST creates.
  return READING.test(verb) && (rest.length === 0 || /^(get|list|describe|query|search|find)$/.test(verb));
}

export function stopsWork(exchange: Exchange): boolean {
  return exchange.request.method === 'DELETE' || verbsOf(exchange).some((verb) => STOPPING.test(verb));
}

export function mayStopWork(exchange: Exchange): boolean {
  return stopsWork(exchange) || verbsOf(exchange).some((verb) => ENDING.test(verb));
}

export function isSafeToRepeat(exchange: Exchange): boolean {
  return isIdempotent(exchange.request.method) || onlyReads(exchange) || stopsWork(exchange);
}

/** Whether the service accepted the request, whatever the stage saw of that. */
export function tookEffect({ answer }: Exchange): boolean {
  return (answer?.reply?.status ?? 500) < 400;
}

/** Whether the stage got the service's own answer, and that was no passing failure. */
export function wasAnswered({ fault, answer }: Exchange): boolean {
  const status = answer?.reply?.status ?? 500;
  return fault === undefined && status < 500 && status !== 429;
}

/** Whether the request was built from a value that is not there. */
export function namesNothing({ request }: Exchange): boolean {
  return /[/=](undefined|null)([/?&:]|$)/.test(request.url);
}

export function isUnmocked({ answer }: Exchange): boolean {
  return answer?.error instanceof UsageError;
}

/** A value with the key under which it stands. */
export type Field = readonly [name: string, value: string];

export function fieldsIn(value: unknown, name = ''): Field[] {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsIn(item, name));
  if (isValues(value)) return Object.entries(value).flatMap(([key, item]) => fieldsIn(item, key));
  return value == null ? [] : [[name, String(value)]];
}

/** The fields of a request's query and body. */
export function sentFields(exchange: Exchange): Field[] {
  const { body, headers } = exchange.request;
  const isForm = headers['content-type']?.includes('x-www-form-urlencoded');
  return [...urlOf(exchange).searchParams, ...(isForm ? new URLSearchParams(body) : fieldsIn(readBody(body, headers)))];
}

export function replyFields({ answer }: Exchange): Field[] {
  return answer?.reply ? fieldsIn(readBody(answer.reply.body, answer.reply.headers)) : [];
}

/**
 * Whether `later` is another try at `earlier`. It may differ a little, as by a timestamp, but then it must not be one
 * of the `usual` requests, which the stage sends with no fault at all.
 */
export function isAnotherTry(earlier: Exchange, later: Exchange, usual: ReadonlySet<string>): boolean {
  if (fingerprintOf(earlier) === fingerprintOf(later)) return true;
  const isAlike = earlier.request.method === later.request.method && urlOf(earlier).pathname === urlOf(later).pathname;
  return isAlike && earlier.call.name === later.call.name && !usual.has(fingerprintOf(later));
}
