// `testkit run --record`: runs against real hosts, and saves their replies as a scenario's routes.
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { parseJson } from '@org/expression';
import { isComplete, toMillis, UsageError, type Values } from '@org/stage-kit';
import {
  findLikelySecrets,
  type HttpReply,
  type HttpRequest,
  type HttpTransport,
  maskHeaders,
  maskUrl,
  NetworkError,
  type NetworkFailure,
  type Secrets,
} from '@org/stage-kit/runtime';
import { maskSecrets } from '../../documents/mask-secrets.ts';
import { readBody } from '../../runtime/http/replies.ts';
import type { Reply, Routes } from '../../runtime/http/routes.ts';
import type { RunHooks, Session } from '../../runtime/session.ts';
import { checkExpectations } from '../../scenarios/expectations.ts';
import type { Job, JobFlags } from '../../scenarios/job.ts';
import { startScenario } from '../../scenarios/run-scenario.ts';
import type { Scenario, ScenarioResult } from '../../scenarios/scenario.ts';
import { printAside } from '../../terminal/output.ts';
import { count, printable } from '../../terminal/text.ts';
import { checkTarget, writeScenarios } from './write-scenario.ts';

export interface RecordFlags extends JobFlags {
  readonly recordTo?: string;
  readonly realTime?: boolean;
}

function besideSubject({ scenario: { run } }: Job): string {
  const stem = typeof run === 'string' && existsSync(run) ? `${run.replace(/\.\w+$/, '')}.` : '';
  return `${stem}recorded.scenario.yml`;
}

/** `testkit run --record`. */
export async function recordJob(job: Job, hooks: RunHooks, flags: RecordFlags): Promise<ScenarioResult> {
  const file = flags.recordTo ?? besideSubject(job);
  checkTarget(file);
  const recording = await recordScenario(job.scenario, hooks, flags);
  const { run, recorded, requestCount } = recording;
  if (requestCount === 0 || run.error?.usage) {
    printAside(
      `Nothing was saved: ${requestCount === 0 ? 'no request reached the network' : 'the run was cut short by a mistake'}.`,
    );
  } else {
    writeScenarios(file, [recorded], 'run --record');
    printAside(
      printable(`Saved ${count(requestCount, 'request')} to ${file}. Read it for secrets before you commit it.`),
    );
  }
  return recording;
}

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
const TICK_MS = 100;

export interface Recording extends ScenarioResult {
  /** The same run with mocks in place of the network. Secrets are masked in it. */
  readonly recorded: Scenario;
  readonly requestCount: number;
}

function recordInto(exchanges: Exchange[]): (send: HttpTransport) => HttpTransport {
  return (send) => async (request) => {
    const exchange: Exchange = { request };
    exchanges.push(exchange);
    try {
      return (exchange.outcome = await send(request));
    } catch (error) {
      if (error instanceof NetworkError) exchange.outcome = error.failure;
      throw error;
    }
  };
}

/** On virtual time a real server would get a day's polls at once, and no time to do its work. */
async function keepPace({ run, simulation }: Session, { stopAt }: Scenario, isPaced: () => boolean): Promise<void> {
  const end = simulation.startTime + (stopAt === undefined ? Infinity : toMillis(stopAt));
  const goesOn = (): boolean => !isComplete(simulation.execution().status) && simulation.clock.now() + TICK_MS <= end;
  if (stopAt === undefined) await simulation.runUntil(isPaced);
  while (goesOn() && (isPaced() || stopAt !== undefined)) {
    if (isPaced()) await sleep(TICK_MS);
    await run.advance(TICK_MS);
  }
}

/** Files and the environment stay where they are. Flags are kept, or the recording could not run without them. */
function configOf({ config }: Scenario, { configSources = [] }: RunHooks): Values | undefined {
  const flags = configSources.filter((source) => source.kind === 'flags').map((source) => source.values);
  return flags.length > 0 ? Object.assign({}, config, ...flags) : config;
}

/** Runs a scenario against the hosts that it allows. `realTime` keeps pace with the wall clock for loopback too. */
export async function recordScenario(
  scenario: Scenario,
  hooks: RunHooks,
  { realTime = false } = {},
): Promise<Recording> {
  if (!scenario.allowNet?.length)
    throw new UsageError('--record needs --allow-net HOST, for each host that the run may reach.');
  const exchanges: Exchange[] = [];
  const session = await startScenario(scenario, { ...hooks, wrapNetwork: recordInto(exchanges) });
  let isPaced = realTime;
  await keepPace(
    session,
    scenario,
    () => (isPaced ||= exchanges.some(({ request }) => !LOOPBACK.test(new URL(request.url).hostname))),
  );

  const { secrets } = session.wiring;
  await session.run.finish();
  const routes = toRoutes(exchanges, secrets);
  const { allowNet: _allowNet, origin: _origin, expect, ...given } = { ...scenario, config: configOf(scenario, hooks) };
  learnSecrets(given, secrets);
  const run = session.snapshot();
  const failures = checkExpectations(scenario, run);
  const expected = {
    ...expect,
    status: run.status,
    ...(Object.keys(run.outputs).length > 0 && { outputs: run.outputs }),
  };
  const http = secrets.mask({ ...scenario.http, ...routes });
  const { data: recorded } = maskSecrets({ ...given, name: 'as recorded', http, expect: expected }, secrets);
  return { scenario, run, passed: failures.length === 0, failures, recorded, requestCount: exchanges.length };
}

/** A request that really left, unmasked, and what came of it. */
interface Exchange {
  readonly request: HttpRequest;
  outcome?: HttpReply | NetworkFailure;
}

/** Headers that are about one transfer or one moment, and would keep equal replies from folding. */
const NOISE =
  /^(date|age|expires|connection|keep-alive|transfer-encoding|content-(length|encoding)|server|via|vary|alt-svc)$|(request|trace|correlation)-?id$/;

function fieldsOf(body: string | undefined, headers: Record<string, string>): unknown {
  return /urlencoded/.test(headers['content-type'] ?? '')
    ? Object.fromEntries(new URLSearchParams(body))
    : readBody(body, headers);
}

function learnSecrets(value: unknown, secrets: Secrets): void {
  for (const secret of findLikelySecrets(value)) secrets.add(secret);
}

function learnFrom({ request, outcome }: Exchange, secrets: Secrets): void {
  const url = new URL(request.url);
  const sent = [
    request.url,
    request.headers,
    Object.fromEntries(url.searchParams),
    fieldsOf(request.body, request.headers),
    { password: url.password },
  ];
  learnSecrets(
    [sent, typeof outcome === 'object' && [outcome.headers, fieldsOf(outcome.body, outcome.headers)]],
    secrets,
  );
}

/** A masked secret is also a wildcard, so the route still matches. */
function routeOf({ method, url }: HttpRequest, secrets: Secrets): string {
  const { origin, pathname, search } = new URL(url);
  return `${method} ${origin}${secrets.maskText(maskUrl(`${pathname}${search}`))}`;
}

function bodyOf({ body, headers }: HttpReply): unknown {
  if (body === '') return undefined;
  const parsed = readBody(body, headers);
  // Only a map or a list is sure to be sent as the JSON that it was. Boxes keep every digit of a long id.
  return typeof parsed === 'object' && parsed !== null && /json/.test(headers['content-type'] ?? '')
    ? parseJson(body)
    : body;
}

function replyOf(outcome: Exchange['outcome'], secrets: Secrets): Reply {
  if (typeof outcome !== 'object') return outcome === undefined ? { hang: true } : { error: outcome };
  // Base64 would hide a secret from the masking, so content that holds one is kept as text.
  const isBinary = outcome.bytes !== undefined && secrets.maskText(outcome.body) === outcome.body;
  const body = isBinary ? undefined : bodyOf(outcome);
  const isImplied = (name: string): boolean => name === 'content-type' && typeof body === 'object';
  const kept = Object.entries(outcome.headers).filter(([name]) => !NOISE.test(name) && !isImplied(name));
  const headers = maskHeaders(Object.fromEntries(kept));
  const bytes = isBinary && { bodyBase64: Buffer.from(outcome.bytes ?? []).toString('base64') };
  return secrets.mask({ status: outcome.status, headers: kept.length > 0 ? headers : undefined, body, ...bytes });
}

function foldRepeats(replies: readonly Reply[]): Reply | Reply[] {
  const runs: { reply: Reply; times: number }[] = [];
  for (const reply of replies) {
    const last = runs.at(-1);
    if (last && isDeepStrictEqual(last.reply, reply)) last.times++;
    else runs.push({ reply, times: 1 });
  }
  // The last reply repeats by itself.
  const folded = runs.map(({ reply, times }, index) =>
    times > 1 && index < runs.length - 1 ? { times, ...reply } : reply,
  );
  return folded.length === 1 ? (folded[0] as Reply) : folded;
}

/** The routes that return these replies again. Whatever the exchanges show to be a secret is added to `secrets`. */
function toRoutes(exchanges: readonly Exchange[], secrets: Secrets): Routes {
  for (const exchange of exchanges) learnFrom(exchange, secrets);
  const replies = new Map<string, Reply[]>();
  for (const { request, outcome } of exchanges) {
    const route = routeOf(request, secrets);
    if (!replies.has(route)) replies.set(route, []);
    replies.get(route)?.push(replyOf(outcome, secrets));
  }
  return Object.fromEntries([...replies].map(([route, each]) => [route, foldRepeats(each)]));
}
