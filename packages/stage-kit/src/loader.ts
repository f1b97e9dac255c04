/**
 * @deprecated Import from `@org/loader`, which also needs `@org/stage-kit` in `provided` where a project lacks it.
 * @internal
 * @packageDocumentation
 */
import type { PluginSource } from '@org/core';
import { loadModule as load, type LoadOptions, pluginIn } from '@org/loader';

export * from '@org/core/basics';
export type { ConfigPlaces, DataPath, Document, LoadOptions, Position } from '@org/loader';
export { FileError, filesRead, gatherConfig, isModuleName, loadedFiles, parseDocument, pluginIn } from '@org/loader';
export { readDocument, readText, transformCacheFolder } from '@org/loader';

/** @deprecated Use `loadModule` of `@org/loader`. */
export function loadModule(name: string, options: LoadOptions = {}): Promise<Record<string, unknown>> {
  return load(name, { ...options, provided: { '@org/stage-kit': () => import('./index.ts'), ...options.provided } });
}

/** @deprecated Use `loadPlugin` of `@org/loader`. */
export async function loadPlugin(name: string, options?: LoadOptions): Promise<PluginSource> {
  return pluginIn(await loadModule(name, options), name);
}
