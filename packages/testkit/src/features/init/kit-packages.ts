import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { isValues } from '@org/core/basics';
import { FileError, readDocument } from '@org/loader';
import { version } from '../../../package.json';

const TESTKIT = '@org/testkit';
const NEEDED = ['@org/stage-kit', '@org/host', TESTKIT];
const VENDOR = 'vendor';

interface Installed {
  readonly folder: string;
  readonly version: string;
}

/** Where a new project gets Stage Kit from. */
export interface KitPackages {
  /** For its package.json. */
  readonly ranges: Record<string, string>;
  /** The folders of the packages that must be packed into it. */
  readonly toPack: readonly string[];
  readonly note?: string;
}

/** This command's own package, and those of Stage Kit that it needs. */
function installedPackages(
  name = TESTKIT,
  from = import.meta.url,
  found = new Map<string, Installed>(),
): Map<string, Installed> {
  if (found.has(name)) return found;
  const file = createRequire(from).resolve(`${name}/package.json`);
  const manifest = JSON.parse(readFileSync(file, 'utf8')) as { version: string; dependencies?: object };
  found.set(name, { folder: dirname(file), version: manifest.version });
  for (const next of Object.keys(manifest.dependencies ?? {})) {
    if (next.startsWith('@org/')) installedPackages(next, file, found);
  }
  return found;
}

function hasTarballs(folder: string): boolean {
  const file = join(folder, 'package.json');
  const manifest = existsSync(file) ? readDocument(file).value : undefined;
  const lists = isValues(manifest) ? [manifest.dependencies, manifest.devDependencies].filter(isValues) : [];
  return lists.some((list) => /\.tgz$/.test(String(list[TESTKIT])));
}

/**
 * Stage Kit's packages for a new project, from wherever this command's own came, so that `npm install` finds them.
 * What came from git or from tarballs is on no registry, so the project gets its own copy.
 */
export function kitPackages(project: string, workingFolder = process.cwd()): KitPackages {
  const installed = [...installedPackages()].sort(([a], [b]) => (a < b ? -1 : 1));
  const steps = installed.flatMap(([name, { folder }]) => (name === TESTKIT ? folder.split(sep) : []));

  // An install from git is the repository's root package, with the others inside it.
  const isFromGit = steps.includes('node_modules') && steps.includes('stage-kit-workspace');
  if (isFromGit || hasTarballs(workingFolder)) {
    const tarball = (name: string, { version }: Installed): string =>
      `${name.slice(1).replace('/', '-')}-${version}.tgz`;
    return {
      ranges: Object.fromEntries(installed.map(([name, each]) => [name, `file:${VENDOR}/${tarball(name, each)}`])),
      toPack: installed.map(([, { folder }]) => folder),
    };
  }
  if (steps.includes('node_modules')) {
    return { ranges: Object.fromEntries(NEEDED.map((name) => [name, `^${version}`])), toPack: [] };
  }
  const links = installed
    .filter(([name]) => NEEDED.includes(name))
    .map(([name, { folder }]) => [name, `file:${relative(project, folder).replaceAll(sep, '/')}`] as const);
  return {
    ranges: Object.fromEntries(links),
    toPack: [],
    note: `package.json has file: links to this checkout of Stage Kit, which the CI workflow will not find.
Before you push, replace them with published versions, or run init from an install of the git URL.`,
  };
}

/** Packs packages into a project, and returns the paths of the tarballs. */
export function packInto(project: string, folders: readonly string[]): string[] {
  if (folders.length === 0) return [];
  const vendor = join(project, VENDOR);
  mkdirSync(vendor, { recursive: true });
  // Windows starts npm only through a shell.
  const shell = process.platform === 'win32';
  const args = [
    'pack',
    '--ignore-scripts',
    '--loglevel=error',
    ...folders.map((folder) => (shell ? `"${folder}"` : folder)),
  ];
  const { status, stdout, stderr, error } = spawnSync('npm', args, { cwd: resolve(vendor), encoding: 'utf8', shell });
  if (status !== 0)
    throw new FileError(vendor, `npm pack could not copy Stage Kit here: ${error?.message ?? stderr.trim()}`);
  return stdout
    .trim()
    .split(/\r?\n/)
    .map((name) => join(vendor, name));
}
