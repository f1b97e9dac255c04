import { isInstalled } from './module-names.ts';

/** Imports a module of the running command, by the name that users' files call it. */
export type ModuleImports = Readonly<Record<string, () => Promise<object>>>;

const OWN_MODULES: ModuleImports = {
  '@org/stage-kit': () => import('../../index.ts'),
  '@org/core': () => import('@org/core'),
  zod: () => import('zod'),
  'zod/v4': () => import('zod'),
  inversify: async () => (await import('@org/core/runtime')).loadInversify(),
};

/**
 * The command's own modules, for each name that the project in `folder` has not installed. They are handed over as
 * values, since a bundled command has no path to give for them, and each is imported only when a file asks for it.
 */
export function fallbackModules(folder: string, provided: ModuleImports = {}): Record<string, unknown> {
  const modules = Object.create(null) as Record<string, unknown>;
  for (const [name, load] of Object.entries({ ...OWN_MODULES, ...provided })) {
    if (!isInstalled(name, folder)) Object.defineProperty(modules, name, { get: load });
  }
  return modules;
}
