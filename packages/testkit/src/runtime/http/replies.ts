import { types } from 'node:util';
import { stringifyJson } from '@org/expression';
import { type Duration, sleep } from '@org/stage-kit';
import { type HttpReply, type HttpRequest, NetworkError, type NetworkFailure, toContent } from '@org/stage-kit/runtime';
import type { RawReply } from './gates.ts';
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

function bytesOf({ body, bodyBase64 }: Reply): Buffer | undefined {
  if (bodyBase64 !== undefined) return Buffer.from(bodyBase64, 'base64');
  if (ArrayBuffer.isView(body)) return Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  return types.isAnyArrayBuffer(body) ? Buffer.from(body) : undefined;
}

function toHttpReply(reply: Reply): RawReply {
  const { status = 200, body = '' } = reply;
  const given = Object.entries(reply.headers ?? {});
  const headers = flattenHeaders(given);
  const names = ['Content-Type', ...given.map(([name]) => name)];
  const headerNames = Object.fromEntries(names.map((name) => [name.toLowerCase(), name]));
  const cookies = given.flatMap(([name, value]) => (/^set-cookie$/i.test(name) ? value : [])).map(String);
  const bytes = bytesOf(reply);
  if (bytes) return { status, headers, headerNames, cookies, ...toContent(bytes, headers['content-type']) };
  if (typeof body === 'string') return { status, headers, headerNames, cookies, body };
  headers['content-type'] ??= 'application/json';
  return { status, headers, headerNames, cookies, body: stringifyJson(body) };
}

/** The reply of a mock that neither waits nor fails, with no promise to pay for. */
export function replyAtOnce(reply: Reply): HttpReply | undefined {
  return reply.hang || reply.delay !== undefined || reply.error !== undefined ? undefined : toHttpReply(reply);
}

/** Replies as a mock says, taking its time on the clock of the call in progress. */
export async function giveReply(reply: Reply, request: HttpRequest): Promise<HttpReply> {
  const wait = reply.hang ? LONGEST_HANG : reply.delay;
  if (wait !== undefined) await sleep(wait, { signal: request.signal });
  if (reply.hang) throw networkError('timeout');
  if (reply.error !== undefined) throw networkError(reply.error);
  return toHttpReply(reply);
}
