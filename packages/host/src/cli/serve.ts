import { gatherConfig, loadPlugin, tlsFromFlags, tlsPasswords } from '@org/loader';
import { type PluginSource, type TlsOptions, toMillis } from '@org/stage-kit';
import { systemClock } from '@org/stage-kit/runtime';
import { collectDefaultMetrics } from 'prom-client';
import { createCallHost } from '../call-host.ts';
import { createHost, type Host } from '../host.ts';
import { guardProcess, stopSignal } from '../isolation/guard-process.ts';
import { startWatchdog } from '../isolation/watchdog.ts';
import { type HostSettings, limitsOf } from '../options/host-options.ts';
import { createJsonLog } from '../telemetry/log.ts';
import type { ServeFlags } from './serve-command.ts';
import { attendTls, closeServer, listen, prepareServer } from './server.ts';

const SHORT_TOKEN = 16;

/** Gauges of prom-client's that are named like counters, which Prometheus's own check refuses. */
const MISNAMED_METRICS = ['handles', 'requests', 'resources'].map((kind) => `nodejs_active_${kind}_total`);

/** A token that came from a file often ends in a newline. */
function readTokens({ STAGE_HOST_TOKEN, STAGE_HOST_SECOND_TOKEN }: NodeJS.ProcessEnv): string[] {
  return [STAGE_HOST_TOKEN, STAGE_HOST_SECOND_TOKEN].flatMap((token) => token?.trim() || []);
}

/** With a store, the host keeps the webhook's runs. Without one, it serves the calls of Orca's plugin. */
async function openHost(files: readonly string[], flags: ServeFlags, settings: HostSettings): Promise<Host> {
  if (flags.data === undefined && flags.redis === undefined) return createCallHost({ ...flags, ...settings, files });
  const plugins: PluginSource[] = [];
  for (const file of files)
    plugins.push(await loadPlugin(file, { provided: { '@org/stage-kit': () => import('@org/stage-kit') } }));
  const config = gatherConfig({ files: flags.config, flags: flags.configSet });
  return createHost({ ...flags, ...settings, plugins, config, trustedProxies: flags.trustProxy });
}

/** Serves until SIGTERM or SIGINT. */
export async function serve(files: readonly string[], flags: ServeFlags): Promise<void> {
  const delayMs = toMillis(flags.shutdownDelay, 'The shutdown delay');
  const tokens = readTokens(process.env);
  const tls = tlsOf(flags);
  const server = await prepareServer(tls);
  const host = await openHost(files, flags, {
    tokens,
    clientAuth: tls?.clientAuth,
    log: createJsonLog(flags.logLevel),
  });
  const { log } = host;
  try {
    guardProcess(host);
    // A second later than the limit before a call's first `await`, which stops the call without a restart.
    if (host.blame) startWatchdog(limitsOf(flags).blockingMs + 1000, host.blame, log);
    const stopped = stopSignal();
    collectDefaultMetrics({ register: host.metrics });
    for (const name of MISNAMED_METRICS) host.metrics.removeSingleMetric(name);
    if (tls) attendTls(server, tls, log);
    const authority = await listen(server.on('request', host.handler), flags.host, flags.port);
    const url = `${tls ? 'https' : 'http'}://${authority}`;
    log.info(`Listening on ${url}`, { url, stages: host.stageTypes, store: flags.redis ? 'redis' : flags.data });
    if (tokens.some((token) => token.length < SHORT_TOKEN)) {
      log.warn(`A token of under ${SHORT_TOKEN} characters can be guessed. Make one with \`openssl rand -hex 32\`.`);
    }

    log.info('Shutting down', { signal: await stopped });
    // A refused poll fails Orca's stage, so the port closes last.
    await Promise.all([host.drain(), systemClock.sleep(delayMs)]);
    await closeServer(server);
  } finally {
    await host.close();
  }
  log.info('Stopped');
}

/** The TLS options that the flags and the environment set, or `undefined` for plain HTTP. */
function tlsOf(flags: ServeFlags): TlsOptions | undefined {
  const given = {
    ...tlsFromFlags(flags),
    clientAuth: flags.tlsClientAuth === 'none' ? undefined : flags.tlsClientAuth,
  };
  return Object.values(given).some(Boolean) ? { ...given, ...tlsPasswords('STAGE_HOST', process.env) } : undefined;
}
