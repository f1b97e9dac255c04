import { UsageError } from '@org/stage-kit';
import { isValues } from '@org/stage-kit/runtime';
import { readBody } from '../../../runtime/http/replies.ts';
import type { Exchange } from './trial.ts';

const READING =
  /^(query|queries|m?search|find|lookup|status|poll|get|list|describe|validate|check|count|token|login|auth|authenticate|oauth2?)$/;
const READING_PREFIX = /^(batch )?(get|list|describe|query|search|find) /;
const READING_SUFFIX = / (get|list|query|search|info|history)$/;
const STOPPING = /^(cancel|stop|abort|kill|terminate|delete|unlock|discard|withdraw|revoke)$/;
/** These end work that they name, and are otherwise work of their own. */
const ENDING =
  /^(release|rollback|revert|undo|destroy|teardown|expire|close|remove|halt|end|cleanup|resume|restore|resolve|enable|disable|un(?!i|der)\w{3,})$/;

/** Rules ask the same of a request many times. */
function cached<Value>(compute: (exchange: Exchange) => Value): (exchange: Exchange) => Value {
  const values = new WeakMap<Exchange, Value>();
  return (exchange) => {
    if (!values.has(exchange)) values.set(exchange, compute(exchange));
    return values.get(exchange) as Value;
  };
}

let lastUrl: URL | undefined;

export const urlOf = cached(({ request }) =>
  lastUrl?.href === request.url ? lastUrl : (lastUrl = new URL(request.url)),
);

/** The method and the URL without its query, which may hold secrets and the time. */
export function targetOf(exchange: Exchange): string {
  const { origin, pathname } = urlOf(exchange);
  return `${exchange.request.method} ${origin}${pathname}`;
}

/** The parts of a path. A verb after a colon, as in `/jobs/7:cancel`, is a part of its own. */
export function segmentsOf(path: string): string[] {
  return path.split(/\/|(?<=[^/]):/).filter(Boolean);
}

/** A value with the key under which it stands. */
export type Field = readonly [name: string, value: string];

export function fieldsIn(value: unknown, name = ''): Field[] {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsIn(item, name));
  if (isValues(value)) return Object.entries(value).flatMap(([key, item]) => fieldsIn(item, key));
  return value == null ? [] : [[name, String(value)]];
}

/** The fields of a request's query and body. */
export const sentFields = cached((exchange): Field[] => {
  const { body, headers } = exchange.request;
  const isForm = headers['content-type']?.includes('x-www-form-urlencoded');
  return [...urlOf(exchange).searchParams, ...(isForm ? new URLSearchParams(body) : fieldsIn(readBody(body, headers)))];
});

export const replyBody = cached(
  ({ response }) => response?.reply && readBody(response.reply.body, response.reply.headers),
);
export const replyFields = cached((exchange) => fieldsIn(replyBody(exchange)));

/** The name of the operation, in an API that sends everything to one URL: GraphQL, JSON-RPC, SOAP or AWS's. */
const operationOf = cached((exchange): string | undefined => {
  const { method, headers } = exchange.request;
  if (method !== 'POST') return undefined;
  const header = headers['x-amz-target'] ?? headers.soapaction;
  if (header !== undefined) return /(\w+)\W*$/.exec(header)?.[1];
  const fields = new Map(sentFields(exchange).toReversed());
  const [, type = 'query', field] = /^\s*(query|mutation)?[^{"]*\{\s*(\w+)/.exec(fields.get('query') ?? '') ?? [];
  if (field !== undefined) return type === 'query' ? `query ${field}` : field;
  return fields.has('jsonrpc') ? fields.get('method') : fields.get('Action');
});

function withoutIds(path: string): string {
  return path.replace(/[^/:]*\d[^/:]*/g, (segment) => (/^(v|oauth)\d+$/.test(segment) ? segment : ':id'));
}

/** The method and the path, with whatever looks like an id left open. It is the same from one run to the next. */
export const routeOf = cached((exchange) =>
  [exchange.request.method, withoutIds(urlOf(exchange).pathname), operationOf(exchange)].filter(Boolean).join(' '),
);

export function fingerprintOf({ request }: Exchange): string {
  return `${request.method} ${request.url} ${request.body ?? ''}`;
}

export function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z0-9]+/)
    .filter(Boolean);
}

/** The words of the last part of a path, where an API puts its verb. */
export function verbsIn(path: string): string[] {
  return wordsOf(segmentsOf(withoutIds(path)).findLast((segment) => !/^[:*]/.test(segment)) ?? '');
}

export const verbsOf = cached((exchange) => {
  const operation = operationOf(exchange);
  return operation === undefined ? verbsIn(urlOf(exchange).pathname) : wordsOf(operation);
});

const TOKEN_NAME = /^(access|id|client|auth|session|bearer)?_?(token|jwt)$/i;

/** The access token that a reply issues, and its lifetime if the reply states one. */
export const tokenIn = cached((exchange): { value: string; lifetimeMs?: number } | undefined => {
  if (!/token|jwt/i.test(exchange.response?.reply?.body ?? '')) return undefined;
  const find = (name: RegExp): string | undefined => replyFields(exchange).find(([key]) => name.test(key))?.[1];
  const value = find(/^access_?token$/i) ?? find(TOKEN_NAME);
  const isLogin = /token|auth|login|session|sign_?in/i.test(routeOf(exchange)) || find(/^access_?token$/i);
  if (!value || !isLogin) return undefined;
  const seconds = Number(find(/^(expires_?in(_?seconds)?|lease_duration|ttl)$/i));
  const until = Date.parse(find(/^(expires(_?(at|on))?|expiry|expiration(_?time)?)$/i) ?? '');
  const lifetimeMs = seconds > 0 ? seconds * 1000 : until - (exchange.call.end?.at ?? NaN);
  return { value, lifetimeMs: lifetimeMs > 0 ? lifetimeMs : undefined };
});

/** Whether the request changes nothing: by its method or, for a POST, by its name and its reply. */
export function onlyReads(exchange: Exchange): boolean {
  const { method } = exchange.request;
  if (method !== 'POST') return method === 'GET' || method === 'HEAD' || method === 'OPTIONS';
  if (tokenIn(exchange)) return true;
  const status = exchange.response?.reply?.status;
  if (status === 201 || status === 202) return false;
  const name = verbsOf(exchange).join(' ');
  if (name === 'graphql') return !/\bmutation\b/.test(exchange.request.body ?? '');
  // `/check-runs` and `/status-updates` name things that a POST creates.
  return (
    READING.test(name) ||
    READING_PREFIX.test(name) ||
    (READING_SUFFIX.test(name) && !/^(create|start|run|add|submit) /.test(name))
  );
}

/** Whether a method and verb can only mean that something is stopped. */
export function isStop(method: string, verbs: readonly string[]): boolean {
  return method === 'DELETE' || verbs.some((verb) => STOPPING.test(verb));
}

/** Whether they may mean it, if there is work that they name. */
export function mayStop(method: string, verbs: readonly string[]): boolean {
  return isStop(method, verbs) || verbs.some((verb) => ENDING.test(verb));
}

/** Whether the service accepted the request, whatever the stage saw of that. */
export function tookEffect({ response }: Exchange): boolean {
  return (response?.reply?.status ?? 500) < 400;
}

/** Whether the stage got the service's own reply, and that was no temporary failure. */
export function gotReply({ fault, response }: Exchange): boolean {
  const status = response?.reply?.status ?? 500;
  return fault === undefined && status < 500 && status !== 429;
}

/** Whether the request was built from a value that is not there. */
export function namesNothing({ request }: Exchange): boolean {
  return /[/=](undefined|null)([/?&:]|$)/.test(request.url);
}

export function isUnmocked({ response }: Exchange): boolean {
  return response?.error instanceof UsageError;
}

/**
 * Whether `later` is another try at `earlier`. It may differ a little, as by a timestamp, but then it must not be one
 * of the `usual` requests, which the stage sends with no fault at all.
 */
export function isAnotherTry(earlier: Exchange, later: Exchange, usual: ReadonlySet<string>): boolean {
  if (fingerprintOf(earlier) === fingerprintOf(later)) return true;
  const isAlike = routeOf(earlier) === routeOf(later) && earlier.call.name === later.call.name;
  return isAlike && !usual.has(fingerprintOf(later));
}
