import type { PluginSource } from '@org/stage-kit';
import { loadUserPlugin } from '../documents/index.ts';
import { watchClients } from '../http/watch-clients.ts';

/** Gives each plugin, loading those that are named by a path or a package. */
export async function loadPlugins(
  sources: readonly (PluginSource | string)[],
  { fresh = false } = {},
): Promise<PluginSource[]> {
  // A module may keep `fetch` or `request` in a constant as it loads.
  watchClients();
  const plugins: PluginSource[] = [];
  let forget = fresh;
  for (const source of sources) {
    plugins.push(typeof source === 'string' ? await loadUserPlugin(source, { fresh: forget }) : source);
    // Modules are forgotten once only, so that plugins go on sharing what they shared.
    if (typeof source === 'string') forget = false;
  }
  return plugins;
}
