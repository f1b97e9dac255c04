import type { IncomingMessage } from 'node:http';
import { Refusal } from '../runs/refusal.ts';
import type { RunService } from '../runs/run-service.ts';
import { checkKey, parseStartRequest } from '../runs/start-request.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import { readBody } from './read-body.ts';

export interface Reply {
  readonly status: number;
  readonly body: string;
  readonly headers?: Readonly<Record<string, string>>;
}

export interface Route {
  /** The label in logs and metrics. */
  readonly name: string;
  readonly method: 'GET' | 'POST';
  /** Its one group, if it has one, is the parameter. */
  readonly path: RegExp;
  /** Needs no token or certificate. */
  readonly open?: boolean;
  answer(parameter: string, request: IncomingMessage): Promise<Reply>;
}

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
