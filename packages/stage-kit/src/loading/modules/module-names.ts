import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const MODULE_FILE = /\.[cm]?[jt]s$/i;
const PACKAGE_NAME = /^(@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*/;

/** Whether code in `folder` can import a package, or a path inside one, from a node_modules folder. */
export function isInstalled(name: string, folder: string): boolean {
  const packageName = PACKAGE_NAME.exec(name)?.[0];
  if (packageName === undefined) return false;
  const places = createRequire(join(folder, 'index.js')).resolve.paths(packageName) ?? [];
  return places.some((place) => place.endsWith('node_modules') && existsSync(join(place, packageName, 'package.json')));
}

/** Whether a name on the command line means code, not data: a TypeScript or JavaScript file, or a package. */
export function isModuleName(name: string): boolean {
  if (MODULE_FILE.test(name)) return true;
  return !existsSync(name) && (name.startsWith('@') || isInstalled(name, process.cwd()));
}
