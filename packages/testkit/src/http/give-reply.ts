import { stringifyJson } from '@org/expression';
import { type Duration, sleep } from '@org/stage-kit';
import type { HttpReply, HttpRequest } from '@org/stage-kit/runtime';
import { flattenHeaders } from './bodies.ts';
import { networkError } from './failures.ts';
import type { Reply } from './routes.ts';

const LONGEST_HANG: Duration = '1h';

function toHttpReply({ status = 200, headers = {}, body }: Reply): HttpReply {
  const given = flattenHeaders(Object.entries(headers));
  if (body === undefined || typeof body === 'string') return { status, headers: given, body: body ?? '' };
  return { status, headers: { 'content-type': 'application/json', ...given }, body: stringifyJson(body) };
}

/** Answers a request as a mock says, taking its time on the clock of the call in progress. */
export async function giveReply(reply: Reply, { signal }: HttpRequest): Promise<HttpReply> {
  const wait = reply.hang ? LONGEST_HANG : reply.delay;
  if (wait !== undefined) await sleep(wait, { signal });
  if (reply.hang) throw networkError('timeout');
  if (reply.error !== undefined) throw networkError(reply.error);
  return toHttpReply(reply);
}
