import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type BuiltinStage, builtinStages, type EngineEvent, engineOf, readWebhookSettings } from '@org/engine';
import { toPlain } from '@org/expression';
import type { SteppedHostOptions } from '@org/host';
import {
  type Duration,
  type Stage,
  type StageExecution,
  StageKitError,
  type StageView,
  type Task,
  type Values,
} from '@org/stage-kit';
import { createNetworkTransport, describeFields, type HttpTransport, type Wiring } from '@org/stage-kit/runtime';
import { leaveRun } from '../http/gates.ts';
import type { Run } from '../run.ts';
import type { Simulation } from '../scheduler/simulation.ts';
import { createEventLog, type EventLog } from './both-ends.ts';
import { formText } from './form-fields.ts';
import { ALIAS, lacksAlias, MISSING_ALIAS } from './limits.ts';
import { stageTimeout } from './stage-timeout.ts';
import { webhookEntry } from './webhook-entry.ts';

/** The host's address as Orca sees it. It is never looked up, and unlike the real port it is the same in every run. */
const HOST_NAME = 'stage-host.test';
const HOST_URL = `http://${HOST_NAME}`;

/** Orca does not wait for the hooks that its cancel sets off. They get this much time. */
const AFTERMATH_MS = 10 * 60_000;

const direct = createNetworkTransport({ proxy: false });
const ignore = (): void => undefined;

/** What the host would log is among the events of the run. */
const SILENT = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** The folders of hosts that are open. A test that steps through a run may never finish it. */
const openFolders = new Set<string>();
process.once('exit', () => openFolders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

interface LoopbackHost {
  readonly send: HttpTransport;
  advanceTo(time: number): Promise<void>;
  close(): Promise<void>;
}

/** The production host, on a loopback port and a temporary folder. */
async function startLoopbackHost(options: SteppedHostOptions): Promise<LoopbackHost> {
  const { createSteppedHost } = await import('@org/host');
  const data = await mkdtemp(join(tmpdir(), 'via-host-'));
  openFolders.add(data);
  const host = await createSteppedHost({ ...options, data, log: SILENT });
  const server = createServer(host.handler).listen(0, '127.0.0.1').unref();
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  return {
    send: ({ url, headers, ...request }) =>
      leaveRun({ mayConnect: true }, () =>
        direct({ ...request, url: url.replace(HOST_URL, origin), headers: { ...headers, host: HOST_NAME } }),
      ),
    advanceTo: (time) => host.advanceTo(time),
    async close() {
      server.close().closeAllConnections();
      await host.close();
      await rm(data, { recursive: true, force: true });
      openFolders.delete(data);
    },
  };
}

/** Orca's task names only the status of a refused start. The reason is in the host's reply. */
function withRefusalReason(task: Task): Task {
  const execute: Task['execute'] = async (call) => {
    const result = await task.execute(call);
    const reason = (result.context?.webhook as { body?: { error?: unknown } } | undefined)?.body?.error;
    return typeof reason === 'string' && result.message
      ? { ...result, message: `${result.message} ${reason}` }
      : result;
  };
  return task.name === 'createWebhook' ? { ...task, execute } : task;
}

/** What the generated JSON would hold, for a stage that is written with its settings in its context. */
function asGenerated(stage: Stage, stages: readonly Stage[], context: Values): Values {
  const settings = toPlain<Values>(context);
  const names = describeFields(stage.input).map(({ name }) => name);
  // With no schema there is no form, and nothing that would convert text back.
  const parameters =
    stage.input === undefined ? Object.entries(settings) : names.map((name) => [name, formText(settings[name])]);
  return {
    alias: ALIAS,
    parameterValues: Object.fromEntries(parameters.filter(([, value]) => value !== undefined)),
    stageTimeoutMs: settings.stageTimeoutMs ?? stageTimeout(stage, stages).millis,
  };
}

/** Orca's webhook stage, as `testkit generate` configures it for a stage. */
function asWebhook(stage: Stage, stages: readonly Stage[], token: string, log: EventLog): BuiltinStage {
  const entry = {
    ...webhookEntry(stage, { hostUrl: HOST_URL }),
    sensitiveHeaders: { Authorization: [`Bearer ${token}`] },
  };
  const webhooks = readWebhookSettings({ webhook: { preconfigured: [entry] } });
  const webhook = builtinStages({ webhooks }).get(ALIAS) as BuiltinStage;
  return {
    ...webhook,
    tasks: (view) => (webhook.tasks as (view: StageView) => Task[])(view).map(withRefusalReason),
    prepareContext(call) {
      const engine = engineOf(call);
      if (lacksAlias(engine.context, stage)) throw new StageKitError(MISSING_ALIAS);
      const rewritten = engine.context.alias === ALIAS ? undefined : asGenerated(stage, stages, engine.context);
      if (rewritten && engine.execution.stages.length > 1) {
        engine.note(
          `"${call.stage.name}" was rewritten as a webhook. In Spinnaker it needs "alias": "${ALIAS}", with its input under "parameterValues".`,
        );
      }
      log.checkInput(call, stage, { ...engine.context, ...rewritten });
      return { ...rewritten, ...webhook.prepareContext?.(call) };
    },
  };
}

export interface RehearsalOptions {
  readonly wiring: Wiring;
  readonly simulation: Simulation;
  /** The run's mocks, which the hosted stages use too. */
  readonly http: HttpTransport;
  /** Sends every custom stage through the host, not only those with the webhook's alias. */
  readonly viaHost: boolean;
  readonly watchdog?: Duration;
}

/** The webhook route within one run: the engine plays Orca, and drives the real host over a socket. */
export interface Rehearsal {
  readonly http: HttpTransport;
  onEvent(event: EngineEvent): void;
  resolveStage(stage: Readonly<StageExecution>, found: Stage | undefined): Stage | undefined;
  /** Starts the host now, so that its start does not count against a task's watchdog. */
  open(): Promise<unknown>;
  /** Adds what has happened in the host to a run. */
  merge(inOrca: Run): Run;
  /** Stops the host once Orca's run has settled, and returns the run with what happened in the host. */
  finish(inOrca: Promise<Run>): Promise<Run>;
}

export function createRehearsal({ wiring, simulation, http, viaHost, watchdog = '10s' }: RehearsalOptions): Rehearsal {
  const token = randomUUID();
  const stages = wiring.stageTypes.flatMap((type) => wiring.stage(type) ?? []);
  const log = createEventLog(wiring, stages, simulation);
  let starting: Promise<LoopbackHost> | undefined;

  function open(): Promise<LoopbackHost> {
    const { clock, random } = simulation;
    const options = {
      wiring,
      http,
      random,
      startTime: clock.now(),
      tokens: [token],
      callTimeout: watchdog,
      onEvent: log.add,
    };
    return (starting ??= startLoopbackHost(options));
  }

  return {
    open,
    onEvent: (event) => log.add(event),
    resolveStage({ type, context }, found) {
      const stage = stages.find((each) => each.type === type);
      const isHosted = stage && found && !('builtin' in found) && (viaHost || context.alias === ALIAS);
      return isHosted ? asWebhook(stage, stages, token, log) : found;
    },
    // The host catches up with the run's virtual time before each of Orca's requests.
    async http(request) {
      if (!request.url.startsWith(`${HOST_URL}/`)) return http(request);
      const host = await open();
      await host.advanceTo(simulation.clock.now());
      return host.send(request);
    },
    merge: (inOrca) => log.mergeInto(inOrca, HOST_URL),
    async finish(inOrca) {
      try {
        const run = await inOrca;
        await (await starting)?.advanceTo(simulation.clock.now() + AFTERMATH_MS);
        return log.mergeInto(run, HOST_URL);
      } finally {
        await (await starting)?.close();
        starting = undefined;
      }
    },
  };
}
