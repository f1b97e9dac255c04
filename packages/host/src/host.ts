import type { RequestListener } from 'node:http';
import { type Logger, UsageError } from '@org/stage-kit';
import {
  currentSurroundings,
  declaredStages,
  messageOf,
  networkTransport,
  type Surroundings,
  systemClock,
  systemRandom,
  toPlugin,
  wirePlugins,
} from '@org/stage-kit/runtime';
import type { Registry } from 'prom-client';
import { createAuthenticator } from './http/authenticate.ts';
import { Refusal } from './http/messages.ts';
import { createPublicUrl } from './http/public-url.ts';
import { createHealthRoutes, createRequestHandler } from './http/request-handler.ts';
import { DEFAULTS, type HostOptions, type HostSettings, limitsOf } from './options/host-options.ts';
import { createOperatorRoutes } from './runs/operator-routes.ts';
import type { World } from './runs/run-record.ts';
import { createWebhookRoutes } from './runs/webhook-routes.ts';
import type { RunStore, StoreSettings } from './store/store.ts';
import { createJsonLog } from './telemetry/log.ts';
import { createMetrics, createTelemetry } from './telemetry/telemetry.ts';
import type { Watcher } from './worker/advance-run.ts';
import { startWorker, type Worker } from './worker/worker.ts';

/** A host that is working on its runs. */
export interface Host {
  /** Serves the host's routes. Give it to `http.createServer`, or mount it in Express ahead of any body parser. */
  readonly handler: RequestListener;
  /** The types of the stages that it serves. */
  readonly stageTypes: readonly string[];
  /** The host's log, which masks secrets. */
  readonly log: Logger;
  /** What `/metrics` shows. Add your own metrics to it. */
  readonly metrics: Registry;
  /** Logs and counts an unhandled rejection or uncaught exception, under the run that caused it. */
  reportStrayError(error: unknown): void;
  /**
   * Records, synchronously, that a call is about to take the process down.
   * @internal
   */
  readonly blame?: (culprit: Surroundings, problem: string) => void;
  /** Fails readiness and stops working on runs. Requests are still served, and what they start is kept. */
  drain(): Promise<void>;
  /** Drains, then closes the store. The runs go on in the next host that opens it. */
  close(): Promise<void>;
}

/** Masking a shorter token would garble ordinary words in outputs. */
const MIN_MASKED_TOKEN = 8;

/** Opens the store that the options name, and loads no other. */
export async function openStore(
  { data, redis, redisPrefix = DEFAULTS.redisPrefix }: HostSettings,
  settings: StoreSettings,
): Promise<RunStore> {
  if (redis !== undefined) return (await import('./store/redis-store.ts')).openRedisStore(redis, redisPrefix, settings);
  if (!data) throw new UsageError('The host needs a place for its runs: --data FOLDER, or --redis URL.');
  return (await import('./store/embedded-store.ts')).openEmbeddedStore(data, settings);
}

/** Puts store, worker and routes together. */
export async function assembleHost(
  options: HostSettings,
  world: World,
  watch?: Watcher,
): Promise<{ host: Host; worker: Worker }> {
  const limits = limitsOf(options);
  const authenticate = createAuthenticator(options);
  const publicUrl = createPublicUrl(options);
  const { secrets, stageTypes } = world.wiring;
  for (const token of options.tokens ?? []) if (token.length >= MIN_MASKED_TOKEN) secrets.add(token);

  const metrics = createMetrics({ countActive: () => store.countActive() }, stageTypes);
  const telemetry = createTelemetry(options.log ?? createJsonLog('info'), metrics, secrets);
  const store: RunStore = await openStore(options, { ...limits, clock: world.clock, log: telemetry.log });
  const worker = startWorker(store, { world, limits, telemetry, watch, shared: store.shared });
  let drained: Promise<void> | undefined;
  let closed: Promise<void> | undefined;

  function checkReady(): Promise<void> {
    if (drained) throw new Refusal(503, 'The host is shutting down.');
    return store.check();
  }

  const routes = [
    ...createWebhookRoutes({ store, dispatcher: worker, world, limits, telemetry, publicUrl }),
    ...createOperatorRoutes(store, worker, secrets, telemetry),
    ...createHealthRoutes(metrics.registry, checkReady),
  ];
  const drain = (): Promise<void> => (drained ??= worker.stop(limits.shutdownGraceMs));

  async function close(): Promise<void> {
    await drain();
    await worker.flushCancels(limits.shutdownGraceMs);
    await store.close();
  }

  const host: Host = {
    handler: createRequestHandler({ routes, telemetry, secrets, authenticate }),
    stageTypes,
    log: telemetry.log,
    metrics: metrics.registry,
    reportStrayError(error) {
      metrics.strayErrors.inc();
      const log = currentSurroundings()?.log ?? telemetry.log;
      log.error(`Nothing caught this error: ${messageOf(error)}`, { stack: (error as Error | undefined)?.stack });
    },
    drain,
    blame: worker.blame,
    close: () => (closed ??= close()),
  };
  return { host, worker };
}

/**
 * Opens the store, resumes the runs in it, and returns the request handler. It opens no port, and leaves signals and
 * stray errors to the process that embeds it.
 *
 * @example
 * const host = await createHost({ plugins: [countdown], data: 'runs', tokens: [token] });
 * createServer(host.handler).listen(8080, '127.0.0.1');
 */
export async function createHost(options: HostOptions): Promise<Host> {
  const { plugins, config, services } = options;
  const wiring = wirePlugins(plugins, { config, services });
  if (wiring.stageTypes.length === 0) {
    // Asking for a stage whose plugin is off throws the reason.
    for (const { type } of plugins.map(toPlugin).flatMap(declaredStages)) wiring.stage(type);
    throw new UsageError('There is no stage to serve.');
  }
  const { host } = await assembleHost(options, {
    wiring,
    clock: systemClock,
    random: systemRandom,
    http: networkTransport,
  });
  return host;
}
