import { existsSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Jiti } from 'jiti';
import { readText } from '../documents/read-text.ts';
import { FileError } from '../file-error.ts';
import { jitiLibrary } from '../libraries.ts';
import { missingFile } from '../unreadable.ts';
import { fallbackModules, type ModuleImports } from './fallback-modules.ts';
import { fieldDecorators } from './field-decorators.ts';
import { explainLoadFailure } from './load-failure.ts';
import { isInstalled } from './module-names.ts';
import { transformCacheFolder } from './transform-cache.ts';

export interface LoadOptions {
  /** Forgets the user's modules that were loaded so far, so that this load and later ones run them anew. */
  readonly fresh?: boolean;
  /**
   * The command's own modules, for a project that has not installed them: `{ '@org/testkit': () => import(…) }`.
   * `@org/stage-kit`, `zod` and `inversify` are always provided.
   */
  readonly provided?: ModuleImports;
}

const moduleCache = createRequire(import.meta.url).cache;
const userFiles = new Set<string>();

/** The full paths of the user's own modules that have been loaded, for a watcher. */
export function loadedFiles(): string[] {
  return [...userFiles];
}

function createLoader(folder: string, virtualModules?: Record<string, unknown>): Jiti {
  return jitiLibrary().createJiti(join(folder, 'index.js'), {
    fsCache: transformCacheFolder(),
    virtualModules,
    // jiti's interop freezes each export at its first reading, which breaks `export let`.
    interopDefault: false,
    transformOptions: { babel: { plugins: [fieldDecorators] } },
  });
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
 * Loads a TypeScript or JavaScript file, or an installed package, and gives its exports. It needs no build, tsconfig or
 * `"type": "module"`, and accepts decorators.
 * @throws {FileError} for a missing file or import, a syntax error or a throw, with the line in the user's file
 */
export async function loadModule(name: string, options: LoadOptions = {}): Promise<Record<string, unknown>> {
  const isOwnFile = isFile(name);
  if (isOwnFile) refuseOtherKinds(name);
  const file = isOwnFile ? realpathSync(name) : resolvePackage(name);
  if (options.fresh) for (const each of userFiles) Reflect.deleteProperty(moduleCache, each);

  const loader = createLoader(dirname(file), await fallbackModules(dirname(file), options.provided));
  const cachedBefore = new Set(Object.keys(moduleCache));
  const noteUserFiles = (): void => {
    const added = Object.keys(moduleCache).filter((each) => !cachedBefore.has(each));
    for (const each of [file, ...added]) if (!each.includes(`${sep}node_modules${sep}`)) userFiles.add(each);
  };

  try {
    if (!isOwnFile || moduleCache[file]?.loaded) return toExports(await unlessStuck(loader.import(file), name));
    // Node never loads an ES module twice, so a fresh one has to be compiled, even if it is JavaScript.
    const forceTranspile = options.fresh && !file.endsWith('.cjs') ? true : undefined;
    const loading = loader.evalModule(readText(name), { filename: file, async: true, forceTranspile });
    return toExports(await unlessStuck(loading, name));
  } catch (error) {
    noteUserFiles();
    throw explainLoadFailure(error, name, userFiles);
  } finally {
    noteUserFiles();
  }
}
