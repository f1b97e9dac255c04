import { didYouMean } from '@org/core/basics';
import { configSection } from '@org/engine';
import { getKey, isMap, keysOf, mergeMaps, stringifyJson } from '@org/expression';
import { StageKitError, type Values } from '@org/stage-kit';
import { mapsOf } from '../../catalogue/stage-type.ts';

/** The entries of `job.preconfigured` in Orca's config, by stage type. */
export type PreconfiguredJobs = ReadonlyMap<string, Values>;

/** The settings that an entry puts into its stage, over whatever the pipeline has. */
const COPIED = [
  'cloudProvider',
  'credentials',
  'region',
  'propertyFile',
  'account',
  'application',
  'manifest',
  'cluster',
];

/** Spring reads `property-file` as `propertyFile`. */
function camelCased(values: Values): Values {
  const toCamelCase = (key: string): string => key.replace(/[-_](\w)/g, (_, letter: string) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [toCamelCase(key), value]));
}

/** Reads the `job` section of Orca's config. */
export function readPreconfiguredJobs(section: Values = {}): PreconfiguredJobs {
  const { titus, kubernetes } = configSection(section, 'preconfigured') ?? {};
  const entries = mapsOf([titus, kubernetes]).map(camelCased);
  const enabled = entries.filter((entry) => String(entry.enabled) !== 'false');
  return new Map(enabled.reverse().map((entry) => [String(entry.type), entry]));
}

/** Returns a copy of `holder` with a value set. Orca creates no map or list item on the way to it. */
function withValue(
  holder: unknown,
  [step = '', ...below]: readonly string[],
  value: string,
  fail: (why: string) => never,
): Values {
  if (!isMap(holder)) return fail(`the parent of "${step}" is not a map`);
  if (below.length === 0) return mergeMaps<unknown>(holder, { [step]: value });
  const [, key = step, index] = /^(.*)\[(\d+)\]$/.exec(step) ?? [];
  const next = getKey<unknown>(holder, key) ?? fail(`there is no "${key}"`);
  if (index === undefined) return mergeMaps<unknown>(holder, { [key]: withValue(next, below, value, fail) });
  if (!Array.isArray(next) || Number(index) >= next.length) return fail(`"${key}" has no item ${index}`);
  return mergeMaps<unknown>(holder, {
    [key]: next.with(Number(index), withValue(next[Number(index)], below, value, fail)),
  });
}

function entriesOf(value: unknown): [string, unknown][] {
  return isMap(value) ? keysOf(value).map((key) => [key, value[key]]) : [];
}

/** The context that Orca plans a preconfigured job with. Throws where Orca does. */
export function configureJob(
  type: string,
  given: Values,
  jobs: PreconfiguredJobs,
  warn: (message: string) => void,
): Values {
  const job = jobs.get(type);
  if (job === undefined)
    throw new StageKitError(
      `Orca's config has no enabled job "${type}" in job.preconfigured.${didYouMean(type, jobs.keys())}`,
    );
  const copied = Object.fromEntries(COPIED.filter((key) => job[key] != null).map((key) => [key, job[key]]));
  let context = mergeMaps<unknown>(given, copied, { waitForCompletion: job.waitForCompletion ?? true });

  const set = (name: string, mapping: unknown, value: unknown): void => {
    if (mapping == null || value == null) return;
    const text = typeof value === 'string' ? value : stringifyJson(value);
    context = withValue(context, String(mapping).split('.'), text, (why) => {
      throw new StageKitError(`The preconfigured job "${type}" maps "${name}" to ${String(mapping)}, but ${why}.`);
    });
  };
  const parameters = new Map(mapsOf(job.parameters).map((each) => [String(each.name), camelCased(each)]));
  for (const [name, { mapping, defaultValue }] of parameters) set(name, mapping, defaultValue);
  for (const [name, value] of entriesOf(given.parameters)) {
    if (!parameters.has(name))
      warn(
        `The preconfigured job "${type}" has no parameter "${name}", so Orca ignores it.${didYouMean(name, parameters.keys())}`,
      );
    set(name, parameters.get(name)?.mapping, value);
  }
  for (const [mapping, value] of entriesOf(given.dynamicParameters)) set(mapping, mapping, value);
  return context;
}
