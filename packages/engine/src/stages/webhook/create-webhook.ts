import { StageKitError, type Task, type TaskCall, type TaskResult, type TaskStatus, type Values } from '@org/core';
import { messageOf, NetworkError } from '@org/core/runtime';
import { isMap } from '@org/expression';
import { engineOf } from '../../ports/builtin-stage.ts';
import { readMaps } from '../settings.ts';
import { checkUrl, exchange, type WebhookReply } from './exchange.ts';
import { readJsonPath } from './json-path.ts';
import { readWebhookContext, type WebhookContext } from './webhook-context.ts';
import type { WebhookSettings } from './webhook-settings.ts';

function unsuccessful(status: TaskStatus, problem: string, reply?: WebhookReply): TaskResult {
  const error = status === 'RUNNING' ? `${problem} It will be sent again.` : problem;
  return { status, context: { webhook: { ...reply, error } }, message: error };
}

async function findStatusUrl(context: WebhookContext, reply: WebhookReply): Promise<unknown> {
  const { statusUrlResolution, statusUrlJsonPath } = context;
  if (statusUrlResolution === 'getMethod') return context.url;
  if (statusUrlResolution === 'locationHeader') return reply.headers?.Location;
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
      throw new StageKitError(`the reply has no text in ${place}.`);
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
      return unsuccessful('TERMINAL', 'The stage expects artifacts, but the reply has no "artifacts".', reply);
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
  const url = checkUrl(context.url);
  const reply = await exchange(call, settings, { method, url, customHeaders, payload });
  if (reply instanceof NetworkError) {
    // A request that timed out may have arrived, so only a GET is repeated. A refused connection never is.
    const mayPass = reply.failure === 'unknownHost' || (reply.failure === 'timeout' && method === 'GET');
    return unsuccessful(mayPass ? 'RUNNING' : 'TERMINAL', `${method} ${url} failed: ${reply.message}`);
  }

  const code = reply.statusCodeValue;
  const answered = `${method} ${url} answered ${code}.`;
  if (reply.statusCode === undefined) {
    const problem = `${answered} Orca does not know that status code.`;
    if (code >= 400) throw new StageKitError(problem);
    return unsuccessful('TERMINAL', problem);
  }
  if (code < 200) return unsuccessful('TERMINAL', answered, reply);
  if (code >= 400)
    return unsuccessful(isWorthRetrying(code, context, settings) ? 'RUNNING' : 'TERMINAL', answered, reply);
  return context.waitForCompletion ? prepareToPoll(context, url, reply) : finishAtOnce(call, reply);
}

export function createWebhookTask(settings: WebhookSettings): Task {
  const execute: Task['execute'] = (call) => send(call, settings);
  return { name: 'createWebhook', backoff: '10s', timeout: '5m', overridableTimeout: true, execute };
}
