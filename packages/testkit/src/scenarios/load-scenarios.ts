import { basename, dirname } from 'node:path';
import { isMap, NumberBox, parseJson, toPlain } from '@org/expression';
import {
  type DataPath,
  type Document,
  FileError,
  isModuleName,
  type Position,
  readDocument,
  readText,
} from '@org/loader';
import { isValues, nearestName } from '@org/stage-kit/runtime';
import { loadUserModule } from '../documents/user-modules.ts';
import { findMistake } from '../documents/validation.ts';
import { watchClients } from '../runtime/http/watch-clients.ts';
import { rebasePaths } from './rebase-paths.ts';
import { misnamedScenarioFiles, scenarioFilesBeside, subjectBeside } from './scenario-files.ts';
import { scenarioGroupSchema } from './scenario-schema.ts';
import { DEFINED_SCENARIOS, type LoadedScenario, type Scenario, SCENARIO_VERSION } from './scenario.ts';

/** What is below these keys goes to the engine or over the wire, where `2.0` is not `2`. */
const BOXED = new Set([
  'context',
  'outputs',
  'trigger',
  'properties',
  'body',
  'run',
  'execution',
  'children',
  'template',
]);

/** Where only text makes sense, so that `Approve: yes` and `name: 404` mean what they say. */
const TEXT =
  /^(name|description|pipeline|stage|judgments\/[^/]+(\/\d+)?(\/input)?|(events|upstream)\/\d+\/(stage|name)|expect(\/stages\/[^/]+)?\/error)$/;

function placeIn(path: DataPath): string[] {
  const steps = path.map((step) => String(step).replaceAll('/', '_'));
  const start = steps.findIndex((step, index) => !/^\d+$/.test(step) && !(step === 'scenarios' && index < 2));
  return start < 0 ? [] : steps.slice(start);
}

function convertScalar(value: unknown, path: DataPath, document: Document): unknown {
  const place = placeIn(path);
  const spelling = document.spelling(path) ?? String(value);
  if (TEXT.test(place.join('/'))) return spelling;
  // A parameter such as `1.10`, `007` or `no` would otherwise arrive as something that nobody typed.
  if (place[0] === 'parameters') return spelling === String(toPlain(value)) ? value : spelling;
  return toPlain(value);
}

/** YAML reads a key with no value as null, which would expect the key to be absent without saying so. */
function isBlankExpectation(path: DataPath, document: Document): boolean {
  const isExpected = /^expect\/(.+\/)?(outputs|context|body)\/./.test(placeIn(path).join('/'));
  return isExpected && /\.ya?ml$/i.test(document.file) && !/^(~|null)$/i.test(document.spelling(path) ?? '');
}

function convert(value: unknown, path: DataPath, document: Document): unknown {
  if (value === null) return isBlankExpectation(path, document) ? undefined : null;
  if (typeof value === 'string') return value;
  if (typeof value !== 'object' || value instanceof NumberBox) return convertScalar(value, path, document);
  if (Array.isArray(value)) return value.map((each, index) => convert(each, [...path, index], document));
  const keepsBoxes = !['expect', 'config', 'parameters'].includes(placeIn(path)[0] ?? '');
  const entries = Object.entries(isMap(value) ? value : {}).map(([key, each]) => [
    key,
    keepsBoxes && BOXED.has(key) ? each : convert(each, [...path, key], document),
  ]);
  return Object.fromEntries(entries);
}

/** The data of a scenario file, with each number and word read as its place wants it. */
function scenarioData(document: Document): unknown {
  return convert(parseJson(document.json), [], document);
}

function stepInto(value: unknown, step: PropertyKey): unknown {
  return typeof value === 'object' && value !== null ? Reflect.get(value, step) : undefined;
}

function findKey(text: string, key: string, from: number): number {
  const pattern = new RegExp(`(?<![\\w$])${key.replace(/[^\w\s]/g, '\\$&')}['"\`]?\\s*[:,(]`, 'g');
  pattern.lastIndex = from;
  return pattern.exec(text)?.index ?? -1;
}

/**
 * Values from code have no positions, so the source is searched: for each key on the path in turn, and for an entry of
 * a list by its `name`. Where a key is computed, the place is that of the last one found.
 */
function locateInCode(file: string, root: unknown, path: DataPath): Position {
  const text = readText(file);
  let offset = Math.max(0, text.search(/\bexport\s+const\s+scenarios\b/));
  let value = root;
  for (const step of path) {
    value = stepInto(value, step);
    const name = stepInto(value, 'name');
    let found = -1;
    if (typeof step === 'string') found = findKey(text, step, offset);
    else if (typeof name === 'string') found = text.indexOf(name, offset);
    offset = Math.max(offset, found);
  }
  const lines = text.slice(0, offset).split('\n');
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

/** What a file says, before it is checked. */
interface ScenarioSource {
  readonly file: string;
  readonly data: unknown;
  locate(path: DataPath): Position;
}

/** How many levels of each key's map a scenario adds to. Anything else replaces what is shared. */
const MERGED_LEVELS: Readonly<Record<string, number>> = {
  config: Infinity,
  expect: 2,
  context: 1,
  trigger: 1,
  parameters: 1,
  stubs: 1,
  judgments: 1,
  children: 1,
  http: 1,
};

function merge(shared: unknown, own: unknown, levels: (key: string) => number): unknown {
  if (!isValues(shared) || !isValues(own)) return own;
  const entries = Object.entries(own).map(([key, value]) => {
    const left = levels(key);
    return [key, left > 0 && Object.hasOwn(shared, key) ? merge(shared[key], value, () => left - 1) : value];
  });
  return { ...shared, ...Object.fromEntries(entries) };
}

/** How many steps of a path exist in a value. */
function depthIn(value: unknown, [step, ...rest]: DataPath): number {
  if (step === undefined || typeof value !== 'object' || value === null || !Object.hasOwn(value, step)) return 0;
  return 1 + depthIn(Reflect.get(value, step), rest);
}

function check(
  { file, locate }: ScenarioSource,
  group: unknown,
  root: DataPath,
): Scenario & { scenarios?: Scenario[] } {
  if (!isValues(group))
    throw new FileError(file, 'A scenario is a map with keys such as "name" and "expect".', locate(root));
  if (typeof group.version === 'number' && group.version > SCENARIO_VERSION) {
    const problem = `This is version ${group.version} of the format, and this testkit reads up to ${SCENARIO_VERSION}.`;
    throw new FileError(file, `${problem} Update @org/testkit.`, locate([...root, 'version']));
  }
  const mistake = findMistake(scenarioGroupSchema, group);
  if (mistake) throw new FileError(file, mistake.message, locate([...root, ...mistake.path]));
  return group;
}

function expandGroup(
  source: ScenarioSource,
  group: unknown,
  root: DataPath,
): (Scenario & Pick<LoadedScenario, 'origin'>)[] {
  const { file, locate } = source;
  const { scenarios, ...shared } = check(source, group, root);
  if (scenarios === undefined) return [{ ...shared, origin: { file, locate: (path) => locate([...root, ...path]) } }];
  return scenarios.map((own, index) => {
    const rootOf = (path: DataPath): DataPath =>
      depthIn(shared, path) > depthIn(own, path) ? root : [...root, 'scenarios', index];
    const merged = merge({ ...shared, name: undefined }, own, (key) => MERGED_LEVELS[key] ?? 0) as Scenario;
    const isShared = (path: DataPath): boolean => scenarios.length > 1 && rootOf(path) === root;
    return { ...merged, origin: { file, isShared, locate: (path) => locate([...rootOf(path), ...path]) } };
  });
}

/** Checks what a file says, and returns each scenario in it with the keys that it shares. */
function expandScenarios(source: ScenarioSource, subject: string | undefined): LoadedScenario[] {
  const { file, data } = source;
  const found = Array.isArray(data)
    ? data.flatMap((group, index) => expandGroup(source, group, [index]))
    : expandGroup(source, data, []);
  if (found.length === 0) throw new FileError(file, 'The list of scenarios is empty.');
  const stem = basename(file).replace(/(\.scenarios?)?\.\w+$/i, '');
  return found.map((scenario, index) => {
    const rebased = rebasePaths(scenario, dirname(file));
    const name = scenario.name ?? (found.length === 1 ? stem : `${stem} ${index + 1}`);
    return { ...rebased, name, run: rebased.run ?? subject, origin: scenario.origin };
  });
}

function loadCode(file: string): ReturnType<typeof loadUserModule> {
  // A module may keep `fetch` or `request` in a constant as it loads.
  watchClients();
  return loadUserModule(file);
}

function fromCode(file: string, data: unknown, subject: string | undefined): LoadedScenario[] {
  return expandScenarios({ file, data, locate: (path) => locateInCode(file, data, path) }, subject);
}

async function readScenarios(file: string, subject: string | undefined): Promise<LoadedScenario[]> {
  if (!isModuleName(file)) {
    const document = readDocument(file);
    return expandScenarios({ file, data: scenarioData(document), locate: document.locate }, subject);
  }
  const exports = await loadCode(file);
  const data = exports.scenarios ?? exports.default;
  if (data !== undefined) return fromCode(file, data, subject);
  throw new FileError(file, 'The file exports no scenarios. Write `export default defineScenarios([…])`.');
}

/**
 * Reads a file of scenarios in YAML, JSON or TypeScript. A mistake in it rejects with its line.
 *
 * @example
 * test.each(await loadScenarios('deploy.scenarios.yml'))('$name', async (scenario) => {
 *   expect(await runScenario(scenario)).toPass();
 * });
 */
export function loadScenarios(file: string): Promise<LoadedScenario[]> {
  return readScenarios(file, subjectBeside(file));
}

/** The scenarios that a stage or pipeline file exports, and then those saved beside it. */
export async function scenariosFor(file: string): Promise<LoadedScenario[]> {
  const exported = isModuleName(file) ? (await loadCode(file)).scenarios : undefined;
  const scenarios = exported === undefined ? [] : fromCode(file, exported, file);
  for (const each of scenarioFilesBeside(file)) scenarios.push(...(await readScenarios(each, file)));
  return scenarios;
}

/** The exports that look like scenarios, and that hold any which `read` does not. */
function unreadExports(exports: Record<string, unknown>, read: unknown): string[] {
  const itemsOf = (value: unknown): unknown[] =>
    [value, isValues(value) ? value.scenarios : []].flat().filter((item) => isValues(item));
  const known = new Set(itemsOf(read));
  return Object.keys(exports).filter((name) => {
    const value = exports[name];
    const isNamedSo = read === undefined ? /scenario/i.test(name) : false;
    const isMarked = typeof value === 'object' && value !== null && DEFINED_SCENARIOS in value;
    const looksSo = isMarked || isNamedSo || nearestName(name, ['scenarios']) !== undefined;
    return looksSo && itemsOf(value).some((item) => !known.has(item));
  });
}

async function skippedExports(file: string, isScenarioFile: boolean): Promise<string[]> {
  if (!isModuleName(file)) return [];
  const exports = await loadCode(file);
  return unreadExports(exports, exports.scenarios ?? (isScenarioFile ? exports.default : undefined)).map(
    (name) =>
      `${file} exports "${name}", which was not run. Put its scenarios in the list that is exported as "scenarios".`,
  );
}

/** Messages about what looks like a scenario of a stage, pipeline or scenario file, and would not be run with it. */
export async function findSkippedScenarios(file: string, isScenarioFile = false): Promise<string[]> {
  const messages = await skippedExports(file, isScenarioFile);
  if (isScenarioFile) return messages;
  for (const each of scenarioFilesBeside(file)) messages.push(...(await skippedExports(each, true)));
  const advice = `Name it ${basename(file).replace(/\.\w+$/, '')}.scenario.yml, or the like, or add "run: FILE" to it.`;
  return [
    ...messages,
    ...misnamedScenarioFiles(file).map((each) => `${each} looks like a scenario, and was not run. ${advice}`),
  ];
}
