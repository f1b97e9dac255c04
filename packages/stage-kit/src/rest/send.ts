import { type Clock, formatDuration, toMillis, type Values } from '@org/core';
import {
  type HttpReply,
  type HttpRequest,
  type HttpTransport,
  isSecretName,
  isValues,
  MASK,
  maskHeaders,
  messageOf,
  NetworkError,
} from '@org/core/runtime';
import { replyTooLarge } from '../network/content.ts';
import type { ClientSettings } from './client-options.ts';
import { type Exchange, excerptOf, noReply } from './rest-error.ts';

interface Limits {
  readonly clock: Clock;
  readonly timeoutMs: number;
  readonly signals: readonly (AbortSignal | undefined)[];
}

const CONTROLLER = Symbol('controller');

/** Node takes longer to make a signal than a mock takes to reply, so only a transport that reads it gets one. */
const LAZY_SIGNAL: PropertyDescriptor = {
  enumerable: true,
  get(this: { [CONTROLLER]: AbortController }) {
    return this[CONTROLLER].signal;
  },
};

/** Sends a request with a signal. Rejects at the timeout or an abort, even if the transport ignores the signal. */
function awaitReply(http: HttpTransport, request: HttpRequest, limits: Limits): Promise<HttpReply> {
  const { clock, timeoutMs, signals } = limits;
  return new Promise((resolve, reject) => {
    for (const signal of signals) signal?.throwIfAborted();
    const controller = new AbortController();

    function release(): void {
      cancelDeadline();
      for (const signal of signals) signal?.removeEventListener('abort', onAbort);
    }
    function onReply(reply: HttpReply): void {
      release();
      resolve(reply);
    }
    function onError(error: unknown): void {
      release();
      reject(error);
    }
    function giveUp(reason: unknown): void {
      onError(reason);
      controller.abort(reason);
    }
    const onAbort = (event: Event): void => giveUp((event.target as AbortSignal).reason);

    const cancelDeadline = clock.deadline(timeoutMs, () => {
      giveUp(new NetworkError('timeout', `no reply came within ${formatDuration(timeoutMs)}`));
    });
    for (const signal of signals) signal?.addEventListener('abort', onAbort);
    try {
      Object.defineProperty(request, CONTROLLER, { value: controller });
      Object.defineProperty(request, 'signal', LAZY_SIGNAL);
      Promise.resolve(http(request)).then(onReply, onError);
    } catch (error) {
      onError(error);
    }
  });
}

const MAX_LOGGED_BODY_LENGTH = 2000;

function maskByName(key: string, value: unknown): unknown {
  return isSecretName(key) && !isValues(value) ? MASK : value;
}

/** A body may hold secrets that the run has not met, such as a token that a login returns. */
function maskBody(body: string): string {
  try {
    return JSON.stringify(JSON.parse(body), maskByName);
  } catch {
    return body.replace(/(?<=^|&)([\w.-]+)=[^&]*/g, (pair, key: string) =>
      isSecretName(key) ? `${key}=${MASK}` : pair,
    );
  }
}

/** Logs one request with its reply, or with the error that came in place of one. */
function logExchange(
  { request, surroundings: { log, secrets } }: Exchange,
  outcome: { reply: HttpReply } | { error: unknown },
  detail: 'basic' | 'full',
): void {
  const describe = ({ headers, body = '', bytes }: HttpRequest | HttpReply): Values => ({
    headers: maskHeaders(headers),
    body:
      bytes && body.includes('\uFFFD')
        ? `(${bytes.length} bytes)`
        : excerptOf(secrets.maskText(maskBody(body)), MAX_LOGGED_BODY_LENGTH),
  });
  const result = 'reply' in outcome ? `answered ${outcome.reply.status}` : `failed: ${messageOf(outcome.error)}`;
  const line = secrets.maskText(`${request.method} ${request.url} ${result}`);
  if (detail === 'basic') return log.info(line);
  const fields = { request: describe(request), ...('reply' in outcome && { reply: describe(outcome.reply) }) };
  log.info(line, secrets.mask(fields));
}

/** Sends one request, and returns its reply whatever the status. With no reply it throws a `RestError`. */
export async function send(exchange: Exchange, settings: ClientSettings, signal?: AbortSignal): Promise<HttpReply> {
  const { endpoint, request, surroundings } = exchange;
  const { options, maxReplyBytes } = settings;
  const { http = surroundings.http, logging = 'none' } = options;
  const timeoutMs = toMillis(endpoint.timeout ?? settings.timeoutMs);
  let reply: HttpReply;
  try {
    const limits = { clock: surroundings.clock, timeoutMs, signals: [surroundings.signal, signal] };
    reply = await awaitReply(http, request, limits);
    // The network stops reading at the limit, but a mock hands over its whole reply.
    if (Buffer.byteLength(reply.bytes ?? reply.body) > maxReplyBytes) throw replyTooLarge(maxReplyBytes);
  } catch (error) {
    if (logging !== 'none') logExchange(exchange, { error }, logging);
    throw error instanceof NetworkError ? noReply(exchange, error) : error;
  }
  if (logging !== 'none') logExchange(exchange, { reply }, logging);
  return reply;
}
