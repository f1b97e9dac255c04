import { type Wiring, wirePlugins } from '@org/stage-kit/runtime';
import { loadUserPlugin } from '../../documents/index.ts';
import type { PluginFlags } from '../flags.ts';
import { hooksFor } from './hooks.ts';

/** Loads, configures and binds the plugins that the flags name. */
export async function wireFlags(flags: PluginFlags): Promise<Wiring> {
  const plugins = [];
  for (const name of flags.plugin ?? []) plugins.push(await loadUserPlugin(name));
  return wirePlugins(plugins, { config: hooksFor(flags).configSources });
}
