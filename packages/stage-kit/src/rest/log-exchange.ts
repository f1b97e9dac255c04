import type { Values } from '@org/core';
import { type HttpReply, isSecretName, isValues, MASK, messageOf } from '@org/core/runtime';
import { type Exchange, excerptOf } from './failures.ts';

const MAX_LOGGED_BODY_LENGTH = 2000;

function maskByName(key: string, value: unknown): unknown {
  return isSecretName(key) && !isValues(value) ? MASK : value;
}

/** A body may hold secrets that the run has not met, such as a token that a login answers. */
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
export function logExchange(
  { request, surroundings: { log, secrets } }: Exchange,
  outcome: { reply: HttpReply } | { error: unknown },
  detail: 'basic' | 'full',
): void {
  const describe = ({ headers, body = '' }: { headers: Values; body?: string }): Values => ({
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, maskByName(name, value)])),
    body: excerptOf(secrets.maskText(maskBody(body)), MAX_LOGGED_BODY_LENGTH),
  });
  const result = 'reply' in outcome ? `answered ${outcome.reply.status}` : `failed: ${messageOf(outcome.error)}`;
  const line = secrets.maskText(`${request.method} ${request.url} ${result}`);
  if (detail === 'basic') return log.info(line);
  const fields = { request: describe(request), ...('reply' in outcome && { reply: describe(outcome.reply) }) };
  log.info(line, secrets.mask(fields));
}
