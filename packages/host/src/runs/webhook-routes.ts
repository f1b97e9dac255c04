import type { IncomingMessage } from 'node:http';
import { readBody, Refusal, type Reply, type Route } from '../http/messages.ts';
import type { Limits } from '../options/host-options.ts';
import type { RunStore, RunSummary, Wakeup } from '../store/store.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';
import { checkKey, newRun, parseStartRequest, type StartRequest } from './new-run.ts';
import type { World } from './run-record.ts';
import { toActiveRun } from './run-status.ts';

/** What the routes need of the worker. */
export interface Dispatcher {
  wake(wakeup: Wakeup): void;
  /** Rejects while the store is unavailable, and keeps trying. */
  cancel(key: string): ReturnType<RunStore['requestCancel']>;
  /** Aborts this process's call in a run that was ended by force. Other replicas notice at their next heartbeat. */
  interrupt(key: string): void;
}

export interface RouteParts {
  readonly store: RunStore;
  readonly dispatcher: Dispatcher;
  readonly world: World;
  readonly limits: Limits;
  readonly telemetry: Telemetry;
  readonly publicUrl: (request: IncomingMessage) => string;
}

export function noSuchRun(key: string): never {
  throw new Refusal(404, `There is no run with the key "${key}". It was never started here, or it has expired.`);
}

function sameRun(found: RunSummary, stageType: string, key: string): string {
  if (found.stageType === stageType || found.stageType === '') return found.reply;
  throw new Refusal(409, `The key "${key}" belongs to a run of the stage "${found.stageType}". Use a new key.`);
}

/** The routes with which Orca's webhook stage starts, polls and cancels runs. None waits for a stage's code. */
export function createWebhookRoutes({ store, dispatcher, world, limits, telemetry, publicUrl }: RouteParts): Route[] {
  const { maxActiveRuns, maxBodyBytes } = limits;
  const summary = async (key: string): Promise<RunSummary> => (await store.summary(key)) ?? noSuchRun(key);

  async function accept(stageType: string, request: StartRequest): Promise<string> {
    const { key } = request;
    const earlier = await store.summary(key);
    if (earlier) return sameRun(earlier, stageType, key);

    const record = await newRun(world, stageType, request, limits.blockingMs);
    const run = toActiveRun(record, world.wiring.secrets);
    const outcome = await store.create(key, run, maxActiveRuns);
    if (outcome === 'exists') return sameRun(await summary(key), stageType, key);
    if (outcome === 'full') {
      const message = `The host already has ${maxActiveRuns} active runs. Try again, or raise --max-active-runs.`;
      throw new Refusal(429, message, { 'retry-after': '10' });
    }
    dispatcher.wake({ key, stageType, at: run.wakeAt });
    telemetry.metrics.runsStarted.inc({ stage: stageType });
    const { id: executionId, application } = record.state.execution;
    telemetry.log.info('Run accepted', { runId: key, executionId, stageType, application });
    return run.reply;
  }

  async function start(type: string, request: IncomingMessage): Promise<Reply> {
    const base = publicUrl(request);
    const asked = parseStartRequest(await readBody(request, maxBodyBytes));
    const body = await accept(type, asked);
    return { status: 202, body, headers: { location: `${base}/runs/${encodeURIComponent(asked.key)}` } };
  }

  async function status(key: string): Promise<Reply> {
    return { status: 200, body: ((await store.summary(checkKey(key))) ?? noSuchRun(key)).reply };
  }

  async function cancel(key: string): Promise<Reply> {
    const outcome = await dispatcher.cancel(checkKey(key));
    return { status: outcome === 'requested' ? 202 : 200, body: (await summary(key)).reply };
  }

  return [
    { name: 'status', method: 'GET', path: /^\/runs\/([^/]+)$/, handle: status },
    { name: 'start', method: 'POST', path: /^\/stages\/([^/]+)\/runs$/, handle: start },
    { name: 'cancel', method: 'POST', path: /^\/runs\/([^/]+)\/cancel$/, handle: cancel },
  ];
}
