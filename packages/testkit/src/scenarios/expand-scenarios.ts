import { basename, dirname } from 'node:path';
import { type DataPath, FileError, type Position } from '@org/stage-kit/loader';
import { isValues } from '@org/stage-kit/runtime';
import { findMistake } from '../harness/setup-error.ts';
import { rebasePaths } from './rebase-paths.ts';
import { scenarioGroupSchema } from './scenario-schema.ts';
import { type LoadedScenario, type Scenario, SCENARIO_VERSION } from './scenario.ts';

/** What a file says, before it is checked. */
export interface ScenarioSource {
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
    return { ...merged, origin: { file, locate: (path) => locate([...rootOf(path), ...path]) } };
  });
}

/** Checks what a file says, and gives each scenario in it with the keys that it shares. */
export function expandScenarios(source: ScenarioSource, subject: string | undefined): LoadedScenario[] {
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
