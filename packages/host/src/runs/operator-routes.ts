import type { IncomingMessage } from 'node:http';
import { type ExecutionStatus, type Values, z } from '@org/stage-kit';
import { isSecretName, MASK, type Secrets } from '@org/stage-kit/runtime';
import { readBody, Refusal, type Reply, replyText, type Route } from '../http/messages.ts';
import type { RunStore, StoredRun } from '../store/store.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';
import { checkKey, parseBody } from './new-run.ts';
import { nextDelivery, parseRecord, type RunRecord, secretsOfRun } from './run-record.ts';
import { type Dispatcher, noSuchRun } from './webhook-routes.ts';
import { failedStatus, type RunStatus } from './run-status.ts';

const PAGE_SIZE = 100;
const MAX_END_BODY_BYTES = 10_000;

const EndRequest = z.strictObject({
  status: z.enum(['TERMINAL', 'CANCELED']).default('TERMINAL'),
  reason: z.string().optional(),
});

/** An active run in the response to `GET /runs`. */
export interface ListedRun {
  readonly key: string;
  readonly stageType: string;
  readonly status: ExecutionStatus;
  readonly progress: string;
  readonly application?: string;
  readonly executionId?: string;
  readonly startedAt?: string;
}

const isoTime = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : new Date(time).toISOString();

/** An operator needs to see a run most when its record cannot be read. */
function readable(key: string, run: StoredRun): RunRecord | undefined {
  try {
    return parseRecord(run.record, key);
  } catch {
    return undefined;
  }
}

function describe(key: string, { stageType, reply }: StoredRun, record: RunRecord | undefined): ListedRun {
  const { status, progress } = JSON.parse(reply) as RunStatus;
  const { application, id, buildTime } = record?.state.execution ?? {};
  return { key, stageType, status, progress, application, executionId: id, startedAt: isoTime(buildTime) };
}

/** A context holds the stage's input, in which nothing has marked a password as secret. */
const hideByName = (context: Values): unknown =>
  JSON.parse(JSON.stringify(context, (name, value: unknown) => (isSecretName(name) ? MASK : value)));

/** The routes with which an operator lists, inspects and force-ends runs. None of them counts as a poll. */
export function createOperatorRoutes(
  store: RunStore,
  dispatcher: Dispatcher,
  secrets: Secrets,
  { log, metrics }: Telemetry,
): Route[] {
  async function list(_: string, request: IncomingMessage): Promise<Reply> {
    const query = new URLSearchParams(request.url?.split('?')[1]);
    const after = query.get('after') ?? '';
    const keys = (await store.activeKeys()).filter((key) => key > after).sort();
    const page = keys.slice(0, PAGE_SIZE);
    const runs: ListedRun[] = [];
    // One at a time, since each record may be large.
    for (const key of page) {
      const run = await store.inspect(key);
      if (run) runs.push(describe(key, run, readable(key, run)));
    }
    return { status: 200, body: JSON.stringify({ runs, next: keys.length > PAGE_SIZE ? page.at(-1) : undefined }) };
  }

  async function details(key: string): Promise<Reply> {
    const run = await store.inspect(checkKey(key));
    if (run === undefined) {
      const { stageType, reply } = (await store.summary(key)) ?? noSuchRun(key);
      return { status: 200, body: JSON.stringify({ key, stageType, ...(JSON.parse(reply) as RunStatus) }) };
    }
    const record = readable(key, run);
    const stages = record?.state.execution.stages.map(({ name, type, status, context, outputs, tasks }) => ({
      name,
      type,
      status,
      tasks: tasks.map((task) => ({ name: task.name, status: task.status, startedAt: isoTime(task.startTime) })),
      context: hideByName(context),
      outputs: hideByName(outputs),
    }));
    const { claimed, cancelRequested, crashes } = run;
    const nextCallAt = isoTime(record && nextDelivery(record)?.dueAt);
    const body = {
      ...describe(key, run, record),
      claimed,
      cancelRequested,
      crashes,
      nextCallAt,
      warnings: record?.warnings,
      stages,
    };
    return { status: 200, body: replyText(body, record ? secretsOfRun(record, secrets) : secrets) };
  }

  async function end(key: string, request: IncomingMessage): Promise<Reply> {
    const asked = EndRequest.safeParse(parseBody((await readBody(request, MAX_END_BODY_BYTES)) || '{}')).data;
    if (!asked) throw new Refusal(400, 'The body must be {status?, reason?}, with TERMINAL or CANCELED as the status.');
    const { stageType } = (await store.summary(checkKey(key))) ?? noSuchRun(key);
    const reason = `An operator ended the run, and no clean-up was run${asked.reason ? `: ${asked.reason}` : '.'}`;
    const reply = replyText({ ...failedStatus(reason), status: asked.status }, secrets);
    if (!(await store.forceEnd(key, { stageType, reply })))
      throw new Refusal(409, `The run "${key}" has already ended.`);
    dispatcher.interrupt(key);
    metrics.runsEnded.inc({ stage: stageType, status: asked.status });
    log.warn('Run ended by force', { runId: key, stageType, status: asked.status, from: request.socket.remoteAddress });
    return { status: 200, body: reply };
  }

  return [
    { name: 'list', method: 'GET', path: /^\/runs$/, handle: list },
    { name: 'details', method: 'GET', path: /^\/runs\/([^/]+)\/details$/, handle: details },
    { name: 'end', method: 'POST', path: /^\/runs\/([^/]+)\/end$/, handle: end },
  ];
}
