import { stringifyJson } from '@org/expression';
import { type Duration, sleep } from '@org/stage-kit';
import { type HttpReply, type HttpRequest, NetworkError, type NetworkFailure } from '@org/stage-kit/runtime';
import type { Reply } from './routes.ts';

/** A body as people want to read it: parsed if it is JSON, and text otherwise. */
export function readBody(text: string | undefined, headers: Readonly<Record<string, string>>): unknown {
  if (text === undefined || text === '') return undefined;
  if (!/json/i.test(headers['content-type'] ?? '') && !/^\s*[{[]/.test(text)) return text;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Headers with names in lower case and one text each. */
export function flattenHeaders(headers: Iterable<readonly [string, unknown]>): Record<string, string> {
  const given = [...headers].filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name.toLowerCase(), [value].flat().join(', ')]));
}

/** Node's code for each failure, and its cause in words. */
const FAILURES: Readonly<Record<NetworkFailure, readonly [code: string, reason: string]>> = {
  refused: ['ECONNREFUSED', 'the connection was refused'],
  reset: ['ECONNRESET', 'the connection was reset'],
  timeout: ['ETIMEDOUT', 'the connection timed out'],
  unknownHost: ['ENOTFOUND', 'the host name is unknown'],
  tls: ['UNABLE_TO_VERIFY_LEAF_SIGNATURE', "the server's certificate is not trusted"],
  tooLarge: ['EMSGSIZE', 'the reply is too long'],
  other: ['EIO', 'the request failed'],
};

export const FAILURE_NAMES = Object.keys(FAILURES) as [NetworkFailure, ...NetworkFailure[]];

/** The error of a request that was made to fail. */
export function networkError(failure: NetworkFailure): NetworkError {
  const [code, reason] = FAILURES[failure];
  return new NetworkError(failure, `${reason} (${code})`);
}

/** A failure as Node's own sockets report it, which is what other clients look for. */
export function toSystemError(error: NetworkError): Error {
  if (error.cause instanceof Error) return error.cause;
  return Object.assign(new Error(error.message), { code: FAILURES[error.failure][0] });
}

/** The reverse of {@link toSystemError}. */
export function fromSystemError(error: NodeJS.ErrnoException): NetworkError {
  const failure = FAILURE_NAMES.find((name) => FAILURES[name][0] === error.code) ?? 'other';
  return new NetworkError(failure, error.message, { cause: error });
}

const LONGEST_HANG: Duration = '1h';

function toHttpReply({ status = 200, headers, body }: Reply): HttpReply {
  const given = headers ? flattenHeaders(Object.entries(headers)) : {};
  const names = ['Content-Type', ...Object.keys(headers ?? {})];
  const headerNames = Object.fromEntries(names.map((name) => [name.toLowerCase(), name]));
  if (body === undefined || typeof body === 'string') return { status, headers: given, headerNames, body: body ?? '' };
  return { status, headers: { 'content-type': 'application/json', ...given }, headerNames, body: stringifyJson(body) };
}

/** The reply of a mock that neither waits nor fails, with no promise to pay for. */
export function replyAtOnce(reply: Reply): HttpReply | undefined {
  return reply.hang || reply.delay !== undefined || reply.error !== undefined ? undefined : toHttpReply(reply);
}

/** Answers a request as a mock says, taking its time on the clock of the call in progress. */
export async function giveReply(reply: Reply, request: HttpRequest): Promise<HttpReply> {
  const wait = reply.hang ? LONGEST_HANG : reply.delay;
  if (wait !== undefined) await sleep(wait, { signal: request.signal });
  if (reply.hang) throw networkError('timeout');
  if (reply.error !== undefined) throw networkError(reply.error);
  return toHttpReply(reply);
}
