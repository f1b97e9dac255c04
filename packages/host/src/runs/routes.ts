import type { IncomingMessage } from 'node:http';
import { readBody, Refusal, type Reply, type Route } from '../http/messages.ts';
import type { Metrics } from '../telemetry/telemetry.ts';
import { checkKey, parseStartRequest } from './new-run.ts';
import type { RunService } from './run-service.ts';

export interface RouteParts {
  readonly runs: RunService;
  readonly metrics: Metrics;
  readonly maxBodyBytes: number;
  publicUrl(request: IncomingMessage): string;
  /** Why the host should get no traffic now, if it should not. */
  whyNotReady(): Promise<string | undefined>;
}

const OK: Reply = { status: 200, body: '{"status":"ok"}' };

export function createRoutes({ runs, metrics, maxBodyBytes, publicUrl, whyNotReady }: RouteParts): Route[] {
  async function start(type: string, request: IncomingMessage): Promise<Reply> {
    const base = publicUrl(request);
    const asked = parseStartRequest(await readBody(request, maxBodyBytes));
    const body = await runs.start(type, asked);
    return { status: 202, body, headers: { location: `${base}/runs/${encodeURIComponent(asked.key)}` } };
  }

  const status = async (key: string): Promise<Reply> => ({ status: 200, body: await runs.status(checkKey(key)) });

  async function cancel(key: string): Promise<Reply> {
    const { pending, reply } = await runs.cancel(checkKey(key));
    return { status: pending ? 202 : 200, body: reply };
  }

  async function ready(): Promise<Reply> {
    const reason = await whyNotReady();
    if (reason !== undefined) throw new Refusal(503, reason);
    return OK;
  }

  async function scrape(): Promise<Reply> {
    const { registry } = metrics;
    return { status: 200, body: await registry.metrics(), headers: { 'content-type': registry.contentType } };
  }

  return [
    { name: 'status', method: 'GET', path: /^\/runs\/([^/]+)$/, answer: status },
    { name: 'start', method: 'POST', path: /^\/stages\/([^/]+)\/runs$/, answer: start },
    { name: 'cancel', method: 'POST', path: /^\/runs\/([^/]+)\/cancel$/, answer: cancel },
    { name: 'healthz', method: 'GET', path: /^\/healthz$/, open: true, answer: async () => OK },
    { name: 'readyz', method: 'GET', path: /^\/readyz$/, open: true, answer: ready },
    { name: 'metrics', method: 'GET', path: /^\/metrics$/, answer: scrape },
  ];
}
