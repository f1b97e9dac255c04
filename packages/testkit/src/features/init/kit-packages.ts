import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { isValues } from '@org/core/basics';
import { readDocument } from '@org/loader';
import { version } from '../../../package.json';

type Ranges = Record<string, string>;

const NEEDED = ['@org/stage-kit', '@org/host', '@org/testkit'];

const linkTo = (path: string, project: string): string => `file:${relative(project, path).replaceAll(sep, '/')}`;

/** Where this command runs from a checkout, its packages are linked. */
function fromCheckout(project: string): Ranges {
  const ranges: Ranges = {};
  for (const name of NEEDED) {
    try {
      const folder = dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
      if (!folder.split(sep).includes('node_modules')) ranges[name] = linkTo(folder, project);
    } catch {
      // A bundled command has no packages beside it.
    }
  }
  return ranges;
}

/** Where the working folder has the packages as tarballs, the project gets the same, with those that they need. */
function fromTarballs(project: string, folder: string): Ranges {
  const file = join(folder, 'package.json');
  const manifest = existsSync(file) ? readDocument(file).value : undefined;
  const lists = isValues(manifest) ? [manifest.dependencies, manifest.devDependencies].filter(isValues) : [];
  const ranges: Ranges = {};
  for (const [name, range] of lists.flatMap((list) => Object.entries(list))) {
    const path = /^file:(.+\.tgz)$/.exec(String(range))?.[1];
    const isKit = NEEDED.includes(name) || /^@org\/(core|engine|expression)$/.test(name);
    if (isKit && path !== undefined) ranges[name] = linkTo(resolve(folder, path), project);
  }
  return ranges;
}

/** Stage Kit's packages for a new project, from wherever this command's own came, so that `npm install` finds them. */
export function kitPackages(project: string, workingFolder = process.cwd()): Ranges {
  const published = Object.fromEntries(NEEDED.map((name) => [name, `^${version}`]));
  return { ...published, ...fromCheckout(project), ...fromTarballs(project, workingFolder) };
}
