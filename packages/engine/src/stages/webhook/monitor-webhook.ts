import { type StageCall, StageKitError, type Task, type TaskCall, type TaskStatus, type Values } from '@org/core';
import { messageOf, NetworkError } from '@org/core/runtime';
import { engineOf } from '../../ports/builtin-stage.ts';
import { isNumber, readInteger, readIntegers, readMap } from '../settings.ts';
import { checkUrl, exchange, explainTextBody, type WebhookReply } from './exchange.ts';
import { readJsonPath } from '../../launch/json-path.ts';
import { readWebhookContext, type WebhookContext } from './webhook-context.ts';
import type { WebhookSettings } from './webhook-settings.ts';

/** What one poll means: the task's status, keys for `webhook.monitor`, and a line for people. */
interface PollResult {
  status: TaskStatus;
  monitor?: Values;
  message?: string;
}

function failedPoll(error: string, monitor?: Values): PollResult {
  return { status: 'TERMINAL', monitor: { ...monitor, error }, message: error };
}

function readNames(key: string, list: string): string[] {
  const names = list.replace(/,+$/, '').toUpperCase().split(',');
  const trimmed = names.map((name) => name.trim());
  if (new Set(trimmed).size < names.length) throw new StageKitError(`"${key}" has a name twice, which Orca refuses.`);
  return trimmed;
}

/** Case does not matter, and a name in two lists counts for the worse. Any other name means that work goes on. */
function statusNamed(
  name: string,
  { successStatuses, canceledStatuses, terminalStatuses }: WebhookContext,
): TaskStatus {
  if (successStatuses === undefined)
    throw new StageKitError('A webhook with a statusJsonPath needs "successStatuses".');
  const meanings: [TaskStatus, string[]][] = [
    ['TERMINAL', terminalStatuses ? readNames('terminalStatuses', terminalStatuses) : []],
    ['CANCELED', canceledStatuses ? readNames('canceledStatuses', canceledStatuses) : []],
    ['SUCCEEDED', readNames('successStatuses', successStatuses)],
  ];
  return meanings.find(([, names]) => names.includes(name.toUpperCase()))?.[0] ?? 'RUNNING';
}

/** Reads the state of the remote work from the body of a good reply. */
async function judgeBody(reply: WebhookReply, context: WebhookContext): Promise<PollResult> {
  const { body } = reply;
  const { statusJsonPath, progressJsonPath } = context;
  if (!statusJsonPath) return { status: 'SUCCEEDED' };
  const state = await readJsonPath(body, statusJsonPath);
  if (state === undefined) {
    return failedPoll(`The reply has nothing at ${statusJsonPath}, the statusJsonPath.${explainTextBody(reply)}`);
  }
  if (typeof state !== 'string' && typeof state !== 'boolean' && !isNumber(state)) {
    return failedPoll(`The statusJsonPath ${statusJsonPath} must lead to a single value.`, { resolvedValue: state });
  }

  const progress = progressJsonPath ? await readJsonPath(body, progressJsonPath) : undefined;
  if (progressJsonPath && typeof progress !== 'string') {
    return failedPoll(`The reply has no text at ${progressJsonPath}, the progressJsonPath.`, {
      resolvedValue: progress,
    });
  }
  const progressMessage = progress as string | undefined;
  if (isNumber(state)) {
    // A number is a percentage, and only the integer 100 ends the wait: 100.0 does not.
    const monitor = { progressMessage, percentComplete: state };
    return { status: state === 100 ? 'SUCCEEDED' : 'RUNNING', monitor, message: progressMessage };
  }
  const status = statusNamed(String(state), context);
  const ending = `The remote status is "${state}"${progressMessage ? `: ${progressMessage}` : '.'}`;
  const isBad = status === 'TERMINAL' || status === 'CANCELED';
  return { status, monitor: { progressMessage }, message: isBad ? ending : progressMessage };
}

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

function explainNoRetry(code: number, context: WebhookContext): string {
  if (readMap(context.retries, String(code))) return `The "retries" for ${code} are used up.`;
  const isFirst = context.webhook.monitor === undefined;
  const wait = isFirst ? ' This was the first poll: if the job needs time to appear, set "waitBeforeMonitor".' : '';
  return `Orca keeps polling after a ${code} only if "retryStatusCodes" lists it.${wait}`;
}

/** A status that is in none of the lists counts as running, which is the usual cause of a timeout. */
async function explainTimeout(call: TaskCall): Promise<undefined> {
  const { webhook, statusJsonPath } = readWebhookContext(call);
  const body = readMap(webhook, 'monitor')?.body;
  const state = statusJsonPath && body != null ? await readJsonPath(body, statusJsonPath) : undefined;
  const last =
    typeof state === 'string'
      ? ` The last status, "${state}", is not in "successStatuses", "canceledStatuses" or "terminalStatuses".`
      : '';
  engineOf(call).note(
    `Orca stops polling "${call.stage.name}" after its "stageTimeoutMs", or else after one hour.${last}`,
  );
}

async function poll(call: TaskCall, context: WebhookContext, settings: WebhookSettings): Promise<PollResult> {
  const { statusEndpoint, monitorOnly, customHeaders } = context;
  if (!statusEndpoint?.trim() && !(monitorOnly && context.url?.trim())) {
    throw new StageKitError('The webhook has nothing to poll. Give it a "statusEndpoint".');
  }
  let url: string;
  try {
    url = checkUrl(call, settings, 'GET', statusEndpoint ?? context.url ?? '');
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
    const message = `GET ${url} returned ${code}.`;
    if (!isWorthRetrying(code, context, settings))
      return failedPoll(`${message} ${explainNoRetry(code, context)}`, { headers: reply.headers });
    return { status: 'RUNNING', monitor: { pastStatusCodes: [...(pastCodes(context) ?? []), code] }, message };
  }
  const verdict = await judgeBody(reply, context);
  return { ...verdict, monitor: { ...reply, ...verdict.monitor } };
}

/** Orca sends this whenever there is a `cancelEndpoint`, whatever `signalCancellation` says, and ignores the reply. */
export async function cancelWebhook(call: StageCall, settings: WebhookSettings): Promise<void> {
  const { cancelEndpoint, cancelMethod: method, cancelPayload: payload, customHeaders } = readWebhookContext(call);
  if (!cancelEndpoint) return;
  const url = checkUrl(call, settings, method, cancelEndpoint);
  const reply = await exchange(call, settings, { method, url, customHeaders, payload }).catch(messageOf);
  if (typeof reply === 'string' || reply instanceof NetworkError) {
    call.log.warn(`The request to cancel failed: ${messageOf(reply)}`);
  } else if (reply.statusCodeValue >= 400) {
    call.log.warn(`The request to cancel returned ${reply.statusCodeValue}.`);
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
    onTimeout: explainTimeout,
    onCancel: (call) => cancelWebhook(call, settings),
  };
}
