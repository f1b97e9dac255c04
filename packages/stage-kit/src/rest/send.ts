import { toMillis } from '@org/core';
import { type HttpReply, NetworkError } from '@org/core/runtime';
import { surroundingsFor } from '../flow/surroundings.ts';
import { replyTooLarge } from '../network/reply-limit.ts';
import { awaitReply } from './await-reply.ts';
import { buildRequest } from './build-request.ts';
import type { ClientSettings } from './client-options.ts';
import type { CallArguments, Endpoint } from './endpoint.ts';
import { noReply } from './failures.ts';
import { logExchange } from './log-exchange.ts';
import { readReply } from './read-reply.ts';

/** Makes one call of an endpoint. */
export async function send(endpoint: Endpoint, call: CallArguments, settings: ClientSettings): Promise<unknown> {
  const { options, auth, maxReplyBytes } = settings;
  const surroundings = surroundingsFor(options);
  const { http = surroundings.http, logging = 'none' } = options;
  const credentials = typeof auth === 'function' ? await auth() : auth;
  const request = buildRequest(endpoint, call, credentials, settings, surroundings);
  const exchange = { endpoint, request, surroundings };

  const timeoutMs = toMillis(endpoint.timeout ?? settings.timeoutMs);
  let reply: HttpReply;
  try {
    reply = await awaitReply(http, request, {
      clock: surroundings.clock,
      timeoutMs,
      signals: [surroundings.signal, call.signal],
    });
    // The network stops reading at the limit, but a mock hands over its whole reply.
    if (Buffer.byteLength(reply.body) > maxReplyBytes) throw replyTooLarge(maxReplyBytes);
  } catch (error) {
    if (logging !== 'none') logExchange(exchange, { error }, logging);
    throw error instanceof NetworkError ? noReply(exchange, error) : error;
  }
  if (logging !== 'none') logExchange(exchange, { reply }, logging);
  return readReply(exchange, reply);
}
