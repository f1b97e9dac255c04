import { loadModule, type LoadOptions, pluginIn } from '@org/loader';
import type { PluginSource } from '@org/stage-kit';

const provided = { '@org/stage-kit': () => import('@org/stage-kit'), '@org/testkit': () => import('@org/testkit') };

/** Loads a user's file or package. Where their project lacks `@org/testkit`, it gets this one. */
export function loadUserModule(name: string, options: Pick<LoadOptions, 'fresh'> = {}): ReturnType<typeof loadModule> {
  return loadModule(name, { ...options, provided });
}

/** Loads a user's stage file or plugin package, and checks its default export. */
export async function loadUserPlugin(name: string, options?: Pick<LoadOptions, 'fresh'>): Promise<PluginSource> {
  return pluginIn(await loadUserModule(name, options), name);
}
