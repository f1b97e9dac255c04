import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { nearestName } from '@org/core/basics';
import { readText } from '@org/loader';
import { isOtherToolsScenario } from '../documents/file-kinds.ts';

const EXTENSIONS = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs', 'json', 'jsonc', 'yml', 'yaml'];
const EXTENSION = new RegExp(`\\.(${EXTENSIONS.join('|')})$`, 'i');
const SCENARIO_KEY = /^[\s{[-]*["']?(expect|scenarios|stubs|judgments)["']?\s*:|\bdefineScenarios\(/m;
const RUN_KEY = /(^|[\s{,])["']?run["']?\s*:/;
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
  for (let holder = folder; holder !== dirname(holder); holder = dirname(holder)) {
    if (SCENARIO_SUFFIX.test(basename(holder))) return ownerOf(dirname(holder), basename(holder));
  }
  return SCENARIO_SUFFIX.test(stemOf(scenarioFile)) ? ownerOf(folder, stemOf(scenarioFile)) : undefined;
}

/** `NAME.scenario.yml`, `NAME.any.scenarios.ts` and the like, and all the files below `NAME.scenarios/`. */
export function scenarioFilesBeside(file: string): string[] {
  if (!existsSync(file)) return [];
  const [folder, stem] = [dirname(file), stemOf(file)];
  const names = readdirSync(folder).filter((name) => name.startsWith(`${stem}.`) && SCENARIO_SUFFIX.test(stemOf(name)));
  return names.sort().flatMap((name) => {
    if (stemOf(ownerOf(folder, stemOf(name)) ?? file) !== stem) return [];
    const path = join(folder, name);
    if (!isFolder(path)) return [path];
    return readdirSync(path, { recursive: true, encoding: 'utf8' })
      .filter((each) => EXTENSION.test(each) && !isFolder(join(path, each)))
      .sort()
      .map((each) => join(path, each));
  });
}

/** Whether a file's text reads as a scenario that does not say what it runs. It is never loaded to find out. */
function isLooseScenario(file: string): boolean {
  try {
    const text = readText(file);
    if (isOtherToolsScenario(text)) return false;
    return SCENARIO_KEY.test(text) && !RUN_KEY.test(text) && !/\bdefine(Stage|Plugin)\(|['"]vitest['"]/.test(text);
  } catch {
    return false;
  }
}

/** The scenarios near a stage or pipeline file that belong to no file, under names such as `NAME-scenario.yml`. */
export function misnamedScenarioFiles(file: string): string[] {
  if (!existsSync(file)) return [];
  const [folder, stem] = [dirname(file), stemOf(file).toLowerCase()];
  const isNear = (name: string): boolean => {
    const words = name.toLowerCase().split(/[._ -]+/);
    return name.toLowerCase().startsWith(stem) || words.some((word) => nearestName(word, ['scenarios', 'scenario']));
  };
  const candidates = readdirSync(folder)
    .filter((name) => name !== basename(file) && isNear(name))
    .map((name) => join(folder, name))
    .flatMap((path) => (isFolder(path) ? readdirSync(path).map((name) => join(path, name)) : path));
  return candidates
    .filter((path) => !isFolder(path) && subjectBeside(path) === undefined && isLooseScenario(path))
    .sort();
}
