import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSecrets, type LogLevel, messageOf } from '@org/stage-kit/runtime';
import { Counter } from 'prom-client';
import type { Host } from './host.ts';
import { createAuthenticator } from './http/authenticate.ts';
import { readBody, Refusal, type Reply, type Route } from './http/messages.ts';
import { createHealthRoutes, createRequestHandler } from './http/request-handler.ts';
import { type HostSettings, limitsOf } from './options/host-options.ts';
import { createJsonLog } from './telemetry/log.ts';
import { createMetrics, createTelemetry } from './telemetry/telemetry.ts';
import type { CallResponse, CallRequest } from './calls/call-handler.ts';
import { asText, parseCall, replyBody } from './calls/protocol.ts';
import { Runner, RunnerDiedError, type RunnerSetup } from './calls/runner.ts';

/** A call carries its whole execution, so it is far larger than a webhook's request. */
const MAX_BODY_BYTES = 32 * 2 ** 20;

/** How long calls get to end once they have been handed over. */
const HANDOVER_MS = 1000;

const OK: Reply = { status: 200, body: '{"status":"ok"}' };

type CallHostOptions = HostSettings & Pick<RunnerSetup, 'files' | 'config' | 'configSet'> & { logLevel: LogLevel };

function describeCall(body: string): { subject: string; execution: string } {
  const call = parseCall(body);
  const execution = call.execution.id;
  if (call.call === 'function') return { subject: `The function #${call.name}`, execution };
  const stage = call.execution.stages.find(({ id }) => id === call.stageId);
  const task = call.call === 'task' && stage?.tasks.find(({ status }) => status === 'RUNNING');
  return { subject: `${task ? `Task "${task.name}"` : `The ${call.call} step`} of stage "${stage?.name}"`, execution };
}

/** Serves the calls of Orca's plugin. It has no store, so any replica can serve any call. */
export async function createCallHost(options: CallHostOptions): Promise<Host> {
  const limits = limitsOf({ ...options, maxBodyBytes: options.maxBodyBytes ?? MAX_BODY_BYTES });
  const authenticate = createAuthenticator(options);
  const { files, config, configSet, logLevel } = options;
  // Masking a shorter token would garble ordinary words.
  const tokens = (options.tokens ?? []).filter((token) => token.length >= 8);
  const secrets = createSecrets();
  for (const token of tokens) secrets.add(token);
  const metrics = createMetrics(undefined, []);
  const telemetry = createTelemetry(options.log ?? createJsonLog(logLevel), metrics, secrets);
  const { log } = telemetry;
  const { registry } = metrics;
  const calls = new Counter({
    name: 'stage_host_calls_total',
    help: "Calls from Orca's plugin.",
    labelNames: ['stage', 'call', 'outcome'],
    registers: [registry],
  });
  const deaths = new Counter({
    name: 'stage_host_runner_deaths_total',
    help: 'Calls that were in flight when the process that runs stage code blocked or ran out of memory.',
    registers: [registry],
  });

  const startRunner = (): Runner =>
    new Runner({ files, config, configSet, limits, logLevel, tokens }, log, () => metrics.strayErrors.inc());
  let shared = startRunner();
  let alone: Runner | undefined;
  let retries: Promise<unknown> = Promise.resolve();
  const stageTypes = await shared.ready;
  const inFlight = new Map<IncomingMessage, { id: string; response: Promise<unknown> }>();
  let drained: Promise<void> | undefined;
  const sendToRunners: Runner['send'] = (message) => [shared, alone].forEach((runner) => runner?.send(message));

  /** Any of the calls in flight may have killed the process. Only the one that kills a process of its own fails. */
  async function retryAlone(callRequest: CallRequest, request: IncomingMessage): Promise<CallResponse> {
    if (drained || request.socket.destroyed) return { status: 503, text: 'The call was interrupted.' };
    if (alone === undefined || alone.hasEnded) alone = startRunner();
    try {
      return await alone.ask(callRequest);
    } catch (error) {
      if (!(error instanceof RunnerDiedError) || drained) throw error;
      const { subject, execution } = describeCall(callRequest.body);
      log.error(`${subject} ${error.message}.`, { execution });
      return { status: 200, text: replyBody({ error: asText(`${subject} ${error.message}.`) }) };
    }
  }

  async function ask(callRequest: CallRequest, request: IncomingMessage): Promise<CallResponse> {
    if (shared.hasEnded) shared = startRunner();
    try {
      return await shared.ask(callRequest);
    } catch (error) {
      if (!(error instanceof RunnerDiedError)) throw error;
      deaths.inc();
      log.warn(`Some stage code ${error.message}. Each call that was in flight is made again, alone.`);
      const retry = retries.then(() => retryAlone(callRequest, request));
      const settled = (retries = retry.catch(() => undefined));
      await settled;
      if (retries === settled) {
        alone?.stop();
        alone = undefined;
      }
      return retry;
    }
  }

  async function call(id: string, request: IncomingMessage): Promise<Reply> {
    checkReady();
    if (inFlight.size >= limits.concurrency) throw new Refusal(429, 'The host is at its --concurrency.');
    const receivedAt = Date.now();
    const stopTimer = metrics.callSeconds.startTimer();
    const response = readBody(request, limits.maxBodyBytes).then((body) =>
      ask({ id, body, receivedAt }, request).catch((error: unknown) => {
        throw new Refusal(503, `The host cannot run its stages: ${messageOf(error)}`);
      }),
    );
    inFlight.set(request, { id, response });
    const { status, text, labels } = await response.finally(() => inFlight.delete(request));
    // A new connection may reach a replica that can make the call.
    if (status !== 200) throw new Refusal(status, text, { connection: 'close' });
    if (labels) {
      calls.inc(labels);
      stopTimer({ stage: labels.stage });
    }
    return { status, body: text };
  }

  async function abort(id: string): Promise<Reply> {
    // Closing the connection lets a load balancer send the next try to another replica.
    if (![...inFlight.values()].some((each) => each.id === id)) return { ...OK, headers: { connection: 'close' } };
    sendToRunners({ type: 'abort', id });
    return OK;
  }

  function checkReady(): void {
    if (drained) throw new Refusal(503, 'The host is shutting down.', { connection: 'close' });
  }

  async function refuseRuns(): Promise<Reply> {
    throw new Refusal(404, "This host serves Orca's plugin. For webhook runs, start it with --data or --redis.");
  }

  const routes: Route[] = [
    { name: 'call', method: 'POST', path: /^\/calls\/([^/]+)$/, handle: call },
    { name: 'abort', method: 'POST', path: /^\/calls\/([^/]+)\/abort$/, handle: abort },
    { name: 'start', method: 'POST', path: /^\/stages\/([^/]+)\/runs$/, handle: refuseRuns },
    ...createHealthRoutes(registry, checkReady),
  ];

  async function finishCalls(): Promise<void> {
    const ended = Promise.allSettled([...inFlight.values()].map(({ response }) => response));
    await Promise.race([ended, sleep(limits.shutdownGraceMs, undefined, { ref: false })]);
    sendToRunners({ type: 'handOver' });
    await Promise.race([ended, sleep(HANDOVER_MS, undefined, { ref: false })]);
    for (const runner of [shared, alone]) runner?.stop();
  }

  const drain = (): Promise<void> => (drained ??= finishCalls());
  return {
    handler: createRequestHandler({ routes, telemetry, secrets, authenticate }),
    stageTypes,
    log,
    metrics: registry,
    reportStrayError(error) {
      metrics.strayErrors.inc();
      log.error(`Nothing caught this error: ${messageOf(error)}`, { stack: (error as Error | undefined)?.stack });
    },
    drain,
    close: drain,
  };
}
