import { existsSync, lstatSync, mkdirSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, isAbsolute, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { PluginSource } from '@org/core';
import { isValues, UsageError } from '@org/core/basics';
import type { Jiti } from 'jiti';
import { version } from '../../package.json';
import { readText } from '../documents/read-text.ts';
import { FileError, missingFile } from '../file-error.ts';
import { jitiLibrary } from '../libraries.ts';
import { fieldDecorators } from './field-decorators.ts';
import { explainLoadFailure, isMissingPackage } from './load-failure.ts';
import { installedVersion, isInstalled } from './module-names.ts';

/** Raise this when the transform changes: jiti keys its cache by source alone. */
const VERSION = 2;

/** A folder for compiled modules that needs no project. It holds code that will run, so it must be this user's alone. */
export function transformCacheFolder(): string | false {
  const user = process.getuid?.();
  const folder = join(tmpdir(), `stage-kit-modules-v${VERSION}-${user ?? 'user'}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const { uid, mode } = lstatSync(folder);
    return user === undefined || (uid === user && (mode & 0o077) === 0) ? folder : false;
  } catch {
    return false;
  }
}

/** Imports a module of the running command, by the name that users' files call it. */
export type ModuleImports = Readonly<Record<string, () => Promise<object>>>;

const OWN_MODULES: ModuleImports = {
  '@org/core': () => import('@org/core'),
  zod: () => import('zod'),
  'zod/v4': () => import('zod'),
  inversify: () => import('inversify'),
};

/** Our packages share one version. Where a project has this very one, a second copy would only cost time. */
function needsOwnCopy(name: string, folder: string): boolean {
  return isInstalled(name, folder) && !(name.startsWith('@org/') && installedVersion(name, folder) === version);
}

/**
 * The command's own modules, for each name that the project in `folder` has no other copy of. They are handed over as
 * values, so that a stage shares the command's copy, and each is imported only when a file asks for it.
 */
async function fallbackModules(folder: string, provided: ModuleImports = {}): Promise<Record<string, unknown>> {
  const modules = Object.create(null) as Record<string, unknown>;
  for (const [name, load] of Object.entries({ ...OWN_MODULES, ...provided })) {
    if (needsOwnCopy(name, folder)) continue;
    // Every stage needs the SDK, and one that takes it with `require` cannot wait for it.
    Object.defineProperty(modules, name, name === '@org/stage-kit' ? { value: await load() } : { get: load });
  }
  return modules;
}

export interface LoadOptions {
  /** Forgets the user's modules that were loaded so far, so that this load and later ones run them anew. */
  readonly fresh?: boolean;
  /**
   * The command's own modules, for a project that has not installed them: `{ '@org/testkit': () => import(…) }`.
   * `@org/core`, `zod` and `inversify` are always provided.
   */
  readonly provided?: ModuleImports;
}

const moduleCache = createRequire(import.meta.url).cache;
const userFiles = new Set<string>();

/** The full paths of the user's own modules that have been loaded, for a watcher. */
export function loadedFiles(): string[] {
  return [...userFiles];
}

function createLoader(folder: string, virtualModules?: Record<string, unknown>, tsconfigPaths = false): Jiti {
  return jitiLibrary().createJiti(join(folder, 'index.js'), {
    fsCache: transformCacheFolder(),
    virtualModules,
    tsconfigPaths,
    // jiti's interop freezes each export at its first reading, which breaks `export let`.
    interopDefault: false,
    transformOptions: { babel: { plugins: [fieldDecorators] } },
  });
}

function hasReadableTsconfig(folder: string): boolean {
  try {
    return Boolean(createLoader(folder, undefined, true));
  } catch {
    return false;
  }
}

function resolvePackage(name: string): string {
  const folder = process.cwd();
  // A path names one file exactly, or the scenarios beside it would be looked for under another name.
  const isPath = isAbsolute(name) || name.startsWith('.');
  const url = isPath ? undefined : createLoader(folder).esmResolve(name, { try: true });
  if (url !== undefined) return fileURLToPath(url);
  if (!isPath && isInstalled(name, folder))
    throw new FileError(name, 'The package has no such entry point. Is it built?');
  if (existsSync(name)) throw new FileError(name, 'This is a folder. Name a file in it.');
  if (!name.startsWith('@')) throw missingFile(name);
  throw new FileError(name, `No such file or package. Install it: npm install ${name}`);
}

function isFile(name: string): boolean {
  try {
    return statSync(name).isFile();
  } catch {
    return false;
  }
}

function refuseOtherKinds(name: string): void {
  if (/\.(json|ya?ml)$/i.test(name)) throw new FileError(name, 'Expected a stage or plugin in code, but this is data.');
  if (/\.(test|spec)\.\w+$/.test(name) && /from ['"]vitest['"]/.test(readText(name))) {
    throw new FileError(name, "This is a vitest test. Run it with vitest, or name the stage's own file here.");
  }
}

function toExports(module: unknown): Record<string, unknown> {
  const isEsm =
    typeof module === 'object' && module !== null && ('__esModule' in module || Symbol.toStringTag in module);
  if (!isEsm) return Object.keys(module ?? {}).length > 0 || typeof module === 'function' ? { default: module } : {};
  const { default: inner } = module as { default?: { __esModule?: unknown } };
  // TypeScript compiled to CommonJS has its real exports one level down.
  return { ...(inner?.__esModule ? inner : module) };
}

/** Node would otherwise exit in silence when a module awaits something that can no longer happen. */
function unlessStuck(loading: unknown, name: string): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const stuck = (): void => reject(new FileError(name, 'Loading never ends: a top-level await does not settle.'));
    process.once('beforeExit', stuck);
    Promise.resolve(loading)
      .then(resolve, reject)
      .finally(() => process.off('beforeExit', stuck));
  });
}

/**
 * Loads a TypeScript or JavaScript file, or an installed package, and returns its exports. It needs no build, tsconfig
 * or `"type": "module"`, and accepts decorators and a tsconfig's `paths`.
 * @throws {FileError} for a missing file or import, a syntax error or a throw, with the line in the user's file
 */
export async function loadModule(name: string, options: LoadOptions = {}): Promise<Record<string, unknown>> {
  const isOwnFile = isFile(name);
  if (isOwnFile) refuseOtherKinds(name);
  const file = isOwnFile ? realpathSync(name) : resolvePackage(name);
  if (options.fresh) for (const each of userFiles) Reflect.deleteProperty(moduleCache, each);
  // Every run of a scenario asks for its stage again, and setting a loader up takes longer than a short run.
  const cached = moduleCache[file];
  if (cached?.loaded && userFiles.has(file)) return toExports(cached.exports);

  const modules = await fallbackModules(dirname(file), options.provided);
  const cachedBefore = new Set(Object.keys(moduleCache));
  const noteUserFiles = (): void => {
    const added = Object.keys(moduleCache).filter((each) => !cachedBefore.has(each));
    for (const each of [file, ...added]) if (!each.includes(`${sep}node_modules${sep}`)) userFiles.add(each);
  };

  async function load(tsconfigPaths: boolean): Promise<Record<string, unknown>> {
    const loader = createLoader(dirname(file), modules, tsconfigPaths);
    if (!isOwnFile || moduleCache[file]?.loaded) return toExports(await unlessStuck(loader.import(file), name));
    // Node never loads an ES module twice, so a fresh one has to be compiled, even if it is JavaScript.
    const forceTranspile = options.fresh && !file.endsWith('.cjs') ? true : undefined;
    const loading = loader.evalModule(readText(name), { filename: file, async: true, forceTranspile });
    return toExports(await unlessStuck(loading, name));
  }

  try {
    // tsconfig.json is read only for an import that Node cannot find, so a project without aliases needs none.
    return await load(false).catch((error: unknown) => {
      if (!isOwnFile || !isMissingPackage(error) || !hasReadableTsconfig(dirname(file))) throw error;
      Reflect.deleteProperty(moduleCache, file);
      return load(true);
    });
  } catch (error) {
    noteUserFiles();
    throw explainLoadFailure(error, name, userFiles);
  } finally {
    noteUserFiles();
  }
}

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
