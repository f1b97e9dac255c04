import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

const EXTENSIONS = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs', 'json', 'jsonc', 'yml', 'yaml'];
const EXTENSION = new RegExp(`\\.(${EXTENSIONS.join('|')})$`, 'i');
const SCENARIO_SUFFIX = /\.scenarios?$/i;

const stemOf = (file: string): string => basename(file).replace(EXTENSION, '');
const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;

function fileWithStem(folder: string, stem: string): string | undefined {
  const candidates = [...EXTENSIONS.map((extension) => `${stem}.${extension}`), stem].map((name) => join(folder, name));
  return candidates.find((file) => existsSync(file) && !isFolder(file));
}

/** `deploy.eu.dry-run` belongs to `deploy.eu` if there is such a file, and otherwise to `deploy`. */
function ownerOf(folder: string, name: string): string | undefined {
  for (let parts = name.replace(SCENARIO_SUFFIX, '').split('.'); parts.length > 0; parts = parts.slice(0, -1)) {
    const file = fileWithStem(folder, parts.join('.'));
    if (file !== undefined) return file;
  }
  return undefined;
}

/** The stage or pipeline file that a scenario file is saved beside, if there is one. */
export function subjectBeside(scenarioFile: string): string | undefined {
  const folder = dirname(scenarioFile);
  if (SCENARIO_SUFFIX.test(basename(folder))) return ownerOf(dirname(folder), basename(folder));
  return SCENARIO_SUFFIX.test(stemOf(scenarioFile)) ? ownerOf(folder, stemOf(scenarioFile)) : undefined;
}

/** `NAME.scenario.yml`, `NAME.any.scenarios.ts` and the like, and the files in `NAME.scenarios/`. */
export function scenarioFilesBeside(file: string): string[] {
  if (!existsSync(file)) return [];
  const [folder, stem] = [dirname(file), stemOf(file)];
  const names = readdirSync(folder).filter((name) => name.startsWith(`${stem}.`) && SCENARIO_SUFFIX.test(stemOf(name)));
  return names.sort().flatMap((name) => {
    if (stemOf(ownerOf(folder, stemOf(name)) ?? file) !== stem) return [];
    const path = join(folder, name);
    if (!isFolder(path)) return [path];
    return readdirSync(path)
      .filter((each) => EXTENSION.test(each))
      .sort()
      .map((each) => join(path, each));
  });
}
