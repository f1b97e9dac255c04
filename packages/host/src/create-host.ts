import { UsageError } from '@org/stage-kit';
import {
  declaredStages,
  networkTransport,
  systemClock,
  systemRandom,
  toPlugin,
  wirePlugins,
} from '@org/stage-kit/runtime';
import { assembleHost, type Host } from './assemble-host.ts';
import type { HostOptions } from './host-options.ts';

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
