import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { messageOf, type Secrets } from '@org/stage-kit/runtime';
import type { Registry } from 'prom-client';
import { StoreUnavailableError } from '../store/store.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';
import { Refusal, type Reply, replyText, type Route } from './messages.ts';

const MAX_LOGGED_PATH = 300;

export interface HandlerParts {
  readonly routes: readonly Route[];
  readonly telemetry: Telemetry;
  readonly secrets: Secrets;
  authenticate(request: IncomingMessage): void;
}

function decode(parameter: string): string {
  try {
    return parameter.includes('%') ? decodeURIComponent(parameter) : parameter;
  } catch {
    throw new Refusal(400, 'The path is not properly percent-encoded.');
  }
}

function send(response: ServerResponse, { status, body, headers }: Reply): void {
  response.writeHead(status, {
    'content-type': 'application/json',
    'content-length': Buffer.byteLength(body),
    'cache-control': 'no-store',
    ...headers,
  });
  response.end(body);
}

const OK: Reply = { status: 200, body: '{"status":"ok"}' };

/** The probes and the metrics. `checkReady` throws while the host should get no traffic. */
export function createHealthRoutes(registry: Registry, checkReady: () => unknown): Route[] {
  async function ready(): Promise<Reply> {
    await checkReady();
    return OK;
  }

  async function scrape(): Promise<Reply> {
    return { status: 200, body: await registry.metrics(), headers: { 'content-type': registry.contentType } };
  }

  return [
    { name: 'healthz', method: 'GET', path: /^\/healthz$/, open: true, handle: async () => OK },
    { name: 'readyz', method: 'GET', path: /^\/readyz$/, open: true, handle: ready },
    { name: 'metrics', method: 'GET', path: /^\/metrics$/, handle: scrape },
  ];
}

export function createRequestHandler({ routes, telemetry, secrets, authenticate }: HandlerParts): RequestListener {
  const { log, metrics } = telemetry;

  function dispatch(route: Route | undefined, path: string, request: IncomingMessage): Promise<Reply> {
    if (!route?.open) authenticate(request);
    if (route === undefined) {
      throw new Refusal(404, 'There is no such route. A run starts with POST /stages/:type/runs.');
    }
    if ((request.method === 'HEAD' ? 'GET' : request.method) !== route.method) {
      throw new Refusal(405, `This route takes ${route.method}.`, { allow: route.method });
    }
    return route.handle(decode(route.path.exec(path)?.[1] ?? ''), request);
  }

  function toRefusal(error: unknown): Refusal {
    if (error instanceof Refusal) return error;
    if (error instanceof StoreUnavailableError) {
      telemetry.storeFailed(error);
      return new Refusal(503, `${error.message}. Try again.`, { 'retry-after': '5' });
    }
    log.error(`A request failed: ${messageOf(error)}`, { stack: (error as Error | undefined)?.stack });
    return new Refusal(500, "The request failed. The host's log has the cause.");
  }

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = request.url ?? '/';
    const path = url.includes('?') ? url.slice(0, url.indexOf('?')) : url;
    const route = routes.find((each) => each.path.test(path));
    let reply: Reply;
    try {
      reply = await dispatch(route, path, request);
    } catch (error) {
      const { status, message, headers, detail } = toRefusal(error);
      if (status < 500) {
        const from = request.socket.remoteAddress;
        log.warn(`Request refused: ${message}`, { status, path: path.slice(0, MAX_LOGGED_PATH), from });
      }
      reply = { status, headers, body: replyText({ error: detail ? `${message}: ${detail}` : message }, secrets) };
    }
    metrics.countRequest(route?.name ?? 'unknown', reply.status);
    if (!response.headersSent) send(response, reply);
  }

  return (request, response) => void handle(request, response);
}
