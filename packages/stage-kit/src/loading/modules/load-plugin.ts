import type { PluginSource } from '@org/core';
import { isValues, UsageError } from '@org/core/basics';
import { FileError } from '../file-error.ts';
import { loadModule, type LoadOptions } from './load-module.ts';

/** The stage or plugin that a loaded module exports by default. `name` names the module in errors. */
export async function pluginIn(exports: Readonly<Record<string, unknown>>, name: string): Promise<PluginSource> {
  if (exports.default === undefined) {
    const names = Object.keys(exports).filter((each) => each !== 'default');
    const others = names.length > 0 ? ` It exports only ${names.join(', ')}.` : '';
    const stage = names.find((each) => isValues(exports[each]) && 'type' in exports[each] && 'tasks' in exports[each]);
    const advice = stage
      ? `Add \`export default ${stage}\`, or name the file of the plugin that lists this stage.`
      : 'Write `export default defineStage({ … })` or `export default definePlugin({ … })`.';
    throw new FileError(name, `The file has no default export.${others} ${advice}`);
  }
  const { toPlugin } = await import('@org/core/runtime');
  try {
    toPlugin(exports.default as PluginSource);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    throw new FileError(name, `The default export is not a usable stage or plugin. ${error.message}`);
  }
  return exports.default as PluginSource;
}

/** Loads a stage file or a plugin's package, and checks its default export. */
export async function loadPlugin(name: string, options?: LoadOptions): Promise<PluginSource> {
  return pluginIn(await loadModule(name, options), name);
}
