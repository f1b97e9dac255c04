import { stringifyJson } from '@org/expression';
import { type Duration, sleep } from '@org/stage-kit';
import type { HttpReply, HttpRequest } from '@org/stage-kit/runtime';
import { flattenHeaders } from './bodies.ts';
import { networkError } from './failures.ts';
import type { Reply } from './routes.ts';

const LONGEST_HANG: Duration = '1h';

function toHttpReply({ status = 200, headers, body }: Reply): HttpReply {
  const given = headers ? flattenHeaders(Object.entries(headers)) : {};
  if (body === undefined || typeof body === 'string') return { status, headers: given, body: body ?? '' };
  return { status, headers: { 'content-type': 'application/json', ...given }, body: stringifyJson(body) };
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
