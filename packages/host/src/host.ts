import type { RequestListener } from 'node:http';
import { type Logger, UsageError } from '@org/stage-kit';
import {
  currentSurroundings,
  declaredStages,
  messageOf,
  networkTransport,
  systemClock,
  systemRandom,
  toPlugin,
  wirePlugins,
} from '@org/stage-kit/runtime';
import type { Registry } from 'prom-client';
import { createAuthenticator } from './http/authenticate.ts';
import { createPublicUrl } from './http/public-url.ts';
import { createRequestHandler } from './http/request-handler.ts';
import { type HostOptions, type HostSettings, limitsOf } from './options/host-options.ts';
import { createRoutes } from './runs/routes.ts';
import type { World } from './runs/run-record.ts';
import { createRunService } from './runs/run-service.ts';
import { openBackend } from './store/open-store.ts';
import { createJsonLog } from './telemetry/log.ts';
import { createMetrics, createTelemetry } from './telemetry/telemetry.ts';
import { createAdvance, type Watcher } from './worker/advance-run.ts';
import { startWorker, type Worker } from './worker/worker.ts';

/** A host that is working on its runs. */
export interface Host {
  /** Answers the host's routes. Give it to `http.createServer`, or mount it in Express ahead of any body parser. */
  readonly handler: RequestListener;
  /** The types of the stages that it serves. */
  readonly stageTypes: readonly string[];
  /** The host's log, which masks secrets. */
  readonly log: Logger;
  /** What `/metrics` shows. Add your own metrics to it. */
  readonly metrics: Registry;
  /** Logs and counts an unhandled rejection or uncaught exception, under the run that caused it. */
  reportStrayError(error: unknown): void;
  /** Fails readiness and stops working on runs. Requests are still answered, and what they start is kept. */
  drain(): Promise<void>;
  /** Drains, then closes the store. The runs go on in the next host that opens it. */
  close(): Promise<void>;
}

/** Masking a shorter token would garble ordinary words in outputs. */
const MIN_MASKED_TOKEN = 8;

/** Puts store, queue, worker and routes together. */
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

  const settings = { ...limits, clock: world.clock };
  const backend = await openBackend(options, settings);
  const metrics = createMetrics(backend.store, stageTypes);
  const telemetry = createTelemetry(options.log ?? createJsonLog('info'), metrics, secrets);
  const worker = startWorker(backend, createAdvance(world, limits, telemetry, watch), settings, telemetry);
  const runs = createRunService(backend, world, limits.maxActiveRuns, telemetry);
  let drained: Promise<void> | undefined;
  let closed: Promise<void> | undefined;

  async function whyNotReady(): Promise<string | undefined> {
    if (drained) return 'The host is shutting down.';
    await backend.store.check();
    return undefined;
  }

  const routes = createRoutes({ runs, metrics, publicUrl, whyNotReady, maxBodyBytes: limits.maxBodyBytes });
  const drain = (): Promise<void> => (drained ??= worker.stop(limits.shutdownGraceMs));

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
    close: () => (closed ??= drain().then(backend.queue.close).then(backend.store.close)),
  };
  return { host, worker };
}

/**
 * Opens the store, takes up the runs in it, and gives the request handler. It opens no port, and leaves signals and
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
