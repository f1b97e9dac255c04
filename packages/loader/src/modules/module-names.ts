import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const MODULE_FILE = /\.[cm]?[jt]s$/i;
const PACKAGE_NAME = /^(@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*/;

function findManifest(name: string, folder: string): string | undefined {
  const packageName = PACKAGE_NAME.exec(name)?.[0];
  if (packageName === undefined) return undefined;
  const places = createRequire(join(folder, 'index.js')).resolve.paths(packageName) ?? [];
  return places
    .filter((place) => place.endsWith('node_modules'))
    .map((place) => join(place, packageName, 'package.json'))
    .find(existsSync);
}

/** Whether code in `folder` can import a package, or a path inside one, from a node_modules folder. */
export function isInstalled(name: string, folder: string): boolean {
  return findManifest(name, folder) !== undefined;
}

/** The version of the package that code in `folder` would import. */
export function installedVersion(name: string, folder: string): string | undefined {
  const manifest = findManifest(name, folder);
  return manifest && (JSON.parse(readFileSync(manifest, 'utf8')) as { version?: string }).version;
}

/** Whether a name on the command line means code, not data: a TypeScript or JavaScript file, or a package. */
export function isModuleName(name: string): boolean {
  if (MODULE_FILE.test(name)) return true;
  return !existsSync(name) && (name.startsWith('@') || isInstalled(name, process.cwd()));
}
