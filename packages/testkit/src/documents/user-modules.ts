import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { messageOf } from '@org/core/basics';
import { loadModule, type LoadOptions, pluginIn } from '@org/loader';
import type { PluginSource } from '@org/stage-kit';

const provided = { '@org/stage-kit': () => import('@org/stage-kit'), '@org/testkit': () => import('@org/testkit') };

/** Vitest has no public way to ask this from within a test. */
function isMeasuringCoverage(): boolean {
  const { __vitest_worker__: worker } = globalThis as {
    __vitest_worker__?: { config?: { coverage?: { enabled?: boolean } } };
  };
  return worker?.config?.coverage?.enabled === true;
}

/** Vitest can map coverage back to a file's lines only if it compiled that file itself. */
async function importWithVitest(name: string): ReturnType<typeof loadModule> {
  const { vi } = await import('vitest');
  try {
    return { ...(await vi.importActual<Record<string, unknown>>(resolve(name))) };
  } catch (error) {
    const exports = await loadModule(name, { provided });
    process.emitWarning(`The coverage of ${name} is wrong, because Vitest cannot import it: ${messageOf(error)}`);
    return exports;
  }
}

/** Loads a user's file or package. Where their project lacks `@org/testkit`, it gets this one. */
export function loadUserModule(name: string, options: Pick<LoadOptions, 'fresh'> = {}): ReturnType<typeof loadModule> {
  if (isMeasuringCoverage() && !options.fresh && existsSync(name)) return importWithVitest(name);
  return loadModule(name, { ...options, provided });
}

/** Loads a user's stage file or plugin package, and checks its default export. */
export async function loadUserPlugin(name: string, options?: Pick<LoadOptions, 'fresh'>): Promise<PluginSource> {
  return pluginIn(await loadUserModule(name, options), name);
}
