import { version } from '../../../package.json';
import { installedVersion, isInstalled } from './module-names.ts';

/** Imports a module of the running command, by the name that users' files call it. */
export type ModuleImports = Readonly<Record<string, () => Promise<object>>>;

const OWN_MODULES: ModuleImports = {
  '@org/stage-kit': () => import('../../index.ts'),
  '@org/core': () => import('@org/core'),
  zod: () => import('zod'),
  'zod/v4': () => import('zod'),
  inversify: async () => (await import('@org/core/runtime')).loadInversify(),
};

/** Our packages share one version. Where a project has this very one, a second copy would only cost time. */
function needsOwnCopy(name: string, folder: string): boolean {
  return isInstalled(name, folder) && !(name.startsWith('@org/') && installedVersion(name, folder) === version);
}

/**
 * The command's own modules, for each name that the project in `folder` has no other copy of. They are handed over as
 * values, since a bundled command has no path to give for them, and each is imported only when a file asks for it.
 */
export async function fallbackModules(folder: string, provided: ModuleImports = {}): Promise<Record<string, unknown>> {
  const modules = Object.create(null) as Record<string, unknown>;
  for (const [name, load] of Object.entries({ ...OWN_MODULES, ...provided })) {
    if (needsOwnCopy(name, folder)) continue;
    // Every stage needs the SDK, and one that takes it with `require` cannot wait for it.
    Object.defineProperty(modules, name, name === '@org/stage-kit' ? { value: await load() } : { get: load });
  }
  return modules;
}
