import { StageKitError, type Task, type TaskCall, type TaskResult, type TaskStatus, type Values } from '@org/core';
import { messageOf, NetworkError } from '@org/core/runtime';
import { isMap } from '@org/expression';
import { engineOf } from '../../ports/builtin-stage.ts';
import { readMaps } from '../settings.ts';
import { checkUrl, exchange, explainTextBody, headerOf, type WebhookReply } from './exchange.ts';
import { readJsonPath } from '../../launch/json-path.ts';
import { readWebhookContext, type WebhookContext } from './webhook-context.ts';
import type { WebhookSettings } from './webhook-settings.ts';

function unsuccessful(status: TaskStatus, problem: string, reply?: WebhookReply): TaskResult {
  const error = status === 'RUNNING' ? `${problem} It will be sent again.` : problem;
  return { status, context: { webhook: { ...reply, error } }, message: error };
}

async function findStatusUrl(context: WebhookContext, reply: WebhookReply): Promise<unknown> {
  const { statusUrlResolution, statusUrlJsonPath } = context;
  if (statusUrlResolution === 'getMethod') return context.url;
  if (statusUrlResolution === 'locationHeader') return headerOf(reply, 'location');
  if (statusUrlResolution === undefined) throw new StageKitError('"statusUrlResolution" is not set.');
  if (!statusUrlJsonPath) throw new StageKitError('"statusUrlJsonPath" is not set.');
  return readJsonPath(reply.body, statusUrlJsonPath);
}

/** A server behind a proxy may name itself with the wrong scheme, so on the same host Orca keeps the first one. */
function withSchemeOf(url: string, statusUrl: string): string {
  if (!URL.canParse(statusUrl)) return statusUrl;
  const [first, next] = [new URL(url), new URL(statusUrl)];
  return first.hostname === next.hostname ? statusUrl.replace(/^[^:]+:/, first.protocol) : statusUrl;
}

async function prepareToPoll(context: WebhookContext, url: string, reply: WebhookReply): Promise<TaskResult> {
  try {
    const found = await findStatusUrl(context, reply);
    if (typeof found !== 'string' || found === '') {
      const place = context.statusUrlResolution === 'locationHeader' ? 'a Location header' : context.statusUrlJsonPath;
      throw new StageKitError(
        `the reply has no text in ${place}.${context.statusUrlResolution === 'locationHeader' ? '' : explainTextBody(reply)}`,
      );
    }
    if (found !== context.url && /[\s"<>\\^`{|}]/.test(found)) throw new StageKitError(`"${found}" is no valid URL.`);
    const statusEndpoint = withSchemeOf(url, found);
    return { status: 'SUCCEEDED', context: { statusEndpoint, webhook: { ...reply, statusEndpoint } } };
  } catch (error) {
    return unsuccessful(
      'TERMINAL',
      `The stage waits for completion, but has no status URL: ${messageOf(error)}`,
      reply,
    );
  }
}

function finishAtOnce(call: TaskCall, reply: WebhookReply): TaskResult {
  const context: Values = { webhook: reply };
  if (readMaps(engineOf(call).context, 'expectedArtifacts')?.length) {
    context.artifacts = isMap(reply.body) ? reply.body.artifacts : undefined;
    if (context.artifacts === undefined) {
      return unsuccessful(
        'TERMINAL',
        `The stage expects artifacts, but the reply has no "artifacts".${explainTextBody(reply)}`,
        reply,
      );
    }
  }
  return { status: 'SUCCEEDED', context };
}

function isWorthRetrying(code: number, context: WebhookContext, settings: WebhookSettings): boolean {
  if (context.failFastStatusCodes.includes(code)) return false;
  return code >= 500 || [...settings.defaultRetryStatusCodes, ...context.webhookRetryStatusCodes].includes(code);
}

async function send(call: TaskCall, settings: WebhookSettings): Promise<TaskResult> {
  const context = readWebhookContext(call);
  if (!context.url) return unsuccessful('TERMINAL', 'The webhook has no "url".');
  const { method, customHeaders, payload } = context;
  const url = checkUrl(call, settings, method, context.url);
  const reply = await exchange(call, settings, { method, url, customHeaders, payload });
  if (reply instanceof NetworkError) {
    const problem = `${method} ${url} failed: ${reply.message}`;
    // Orca looks the name up as it checks the URL, outside the code that retries.
    if (reply.failure === 'unknownHost') throw new StageKitError(`${problem}. Orca retries that only for polls.`);
    // A request that timed out may have arrived, so Orca repeats it only where that is safe.
    const isSafe = method === 'GET' || settings.allowedRequests?.find(({ allows }) => allows(method, url))?.safeToRetry;
    return unsuccessful(reply.failure === 'timeout' && isSafe ? 'RUNNING' : 'TERMINAL', problem);
  }

  const code = reply.statusCodeValue;
  const returned = `${method} ${url} returned ${code}.`;
  if (reply.statusCode === undefined) {
    const problem = `${returned} Orca does not know that status code.`;
    if (code >= 400) throw new StageKitError(problem);
    return unsuccessful('TERMINAL', problem);
  }
  if (code < 200) return unsuccessful('TERMINAL', returned, reply);
  if (code >= 400 && isWorthRetrying(code, context, settings)) return unsuccessful('RUNNING', returned, reply);
  if (code >= 400) {
    const isFailFast = context.failFastStatusCodes.includes(code);
    const cause = isFailFast ? ' Orca does not retry it, because "failFastStatusCodes" lists it (504 by default).' : '';
    return unsuccessful('TERMINAL', `${returned}${cause}`, reply);
  }
  return context.waitForCompletion ? prepareToPoll(context, url, reply) : finishAtOnce(call, reply);
}

export function createWebhookTask(settings: WebhookSettings): Task {
  const execute: Task['execute'] = (call) => send(call, settings);
  return { name: 'createWebhook', backoff: '10s', timeout: '5m', overridableTimeout: true, execute };
}
