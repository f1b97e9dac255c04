import { type StageCall, StageKitError, type Task, type TaskCall } from '@org/core';
import { messageOf, NetworkError } from '@org/core/runtime';
import { readInteger, readIntegers, readMap } from '../settings.ts';
import { checkUrl, exchange } from './exchange.ts';
import { failedPoll, judgeBody, type Verdict } from './remote-status.ts';
import { readWebhookContext, type WebhookContext } from './webhook-context.ts';
import type { WebhookSettings } from './webhook-settings.ts';

const FAST_POLLING_MS = 60_000;

function pastCodes({ webhook }: WebhookContext): number[] | undefined {
  return readIntegers(readMap(webhook, 'monitor') ?? {}, 'pastStatusCodes');
}

function isWorthRetrying(code: number, context: WebhookContext, settings: WebhookSettings): boolean {
  const limit = readMap(context.retries, String(code));
  if (limit)
    return (pastCodes(context) ?? []).filter((past) => past === code).length < (readInteger(limit, 'maxAttempts') ?? 0);
  return code >= 500 || [...settings.defaultRetryStatusCodes, ...context.retryStatusCodes].includes(code);
}

async function poll(call: TaskCall, context: WebhookContext, settings: WebhookSettings): Promise<Verdict> {
  const { statusEndpoint, monitorOnly, customHeaders } = context;
  if (!statusEndpoint?.trim() && !(monitorOnly && context.url?.trim())) {
    throw new StageKitError('The webhook has nothing to poll. Give it a "statusEndpoint".');
  }
  let url: string;
  try {
    url = checkUrl(statusEndpoint ?? context.url ?? '');
  } catch (error) {
    return failedPoll(`The status URL is of no use: ${messageOf(error)}`);
  }

  const reply = await exchange(call, settings, { method: 'GET', url, customHeaders });
  if (reply instanceof NetworkError) {
    const message = `GET ${url} failed: ${reply.message}`;
    // One refused connection fails the stage, however long the work has run.
    return ['unknownHost', 'timeout'].includes(reply.failure) ? { status: 'RUNNING', message } : failedPoll(message);
  }
  const code = reply.statusCodeValue;
  if (code >= 400) {
    const message = `GET ${url} answered ${code}.`;
    if (!isWorthRetrying(code, context, settings)) return failedPoll(message, { headers: reply.headers });
    return { status: 'RUNNING', monitor: { pastStatusCodes: [...(pastCodes(context) ?? []), code] }, message };
  }
  const verdict = await judgeBody(reply.body, context);
  return { ...verdict, monitor: { ...reply, ...verdict.monitor } };
}

/** Orca sends this whenever there is a `cancelEndpoint`, whatever `signalCancellation` says, and ignores the reply. */
export async function cancelWebhook(call: StageCall, settings: WebhookSettings): Promise<void> {
  const { cancelEndpoint, cancelMethod: method, cancelPayload: payload, customHeaders } = readWebhookContext(call);
  if (!cancelEndpoint) return;
  const url = checkUrl(cancelEndpoint);
  const reply = await exchange(call, settings, { method, url, customHeaders, payload }).catch(messageOf);
  if (typeof reply === 'string' || reply instanceof NetworkError) {
    call.log.warn(`The request to cancel failed: ${messageOf(reply)}`);
  } else if (reply.statusCodeValue >= 400) {
    call.log.warn(`The request to cancel was answered with ${reply.statusCodeValue}.`);
  }
}

export function monitorWebhookTask(settings: WebhookSettings): Task {
  return {
    name: 'monitorWebhook',
    backoff: ({ elapsedMs }) => (elapsedMs > FAST_POLLING_MS ? '15s' : '1s'),
    timeout: '1h',
    overridableTimeout: true,
    async execute(call) {
      const context = readWebhookContext(call);
      const { status, monitor, message } = await poll(call, context, settings);
      const webhook = { ...context.webhook, monitor: { pastStatusCodes: pastCodes(context), ...monitor } };
      return { status, context: { webhook }, message };
    },
    onCancel: (call) => cancelWebhook(call, settings),
  };
}
