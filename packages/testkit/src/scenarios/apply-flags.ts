import { isValues, setValue, UsageError } from '@org/core/basics';
import { gatherConfig } from '@org/loader';
import type { PluginSource, Values, z } from '@org/stage-kit';
import {
  convertText,
  declaredStages,
  describeFields,
  toPlugin,
  wirePlugins,
  type Wiring,
} from '@org/stage-kit/runtime';
import { readMap } from '../documents/read-contents.ts';
import { loadUserPlugin } from '../documents/user-modules.ts';
import type { RunHooks } from '../runtime/session.ts';
import type { Assignment, Job, JobFlags, PluginFlags } from './job.ts';
import { isCode } from './run-scenario.ts';
import type { Scenario } from './scenario.ts';

/** What the flags and the environment give to every run, beside its scenario. */
export function hooksFor(flags: PluginFlags): RunHooks {
  return { configSources: gatherConfig({ files: flags.config, flags: flags.configSet }) };
}

/** Loads, configures and binds the plugins that the flags name. */
export async function wireFlags(flags: PluginFlags): Promise<Wiring> {
  const plugins = [];
  for (const name of flags.plugin ?? []) plugins.push(await loadUserPlugin(name));
  return wirePlugins(plugins, { config: hooksFor(flags).configSources });
}

/** JSON where reading it loses nothing: `3` and `true`, but not `1.10` or `007`. */
function guessValue(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'number' && String(value) !== text ? text : value;
  } catch {
    return text;
  }
}

function withValue(holder: unknown, [key, ...below]: readonly string[], value: unknown): unknown {
  if (key === undefined) return value;
  const copy: Values = isValues(holder) ? { ...holder } : {};
  setValue(copy, key, withValue(Object.hasOwn(copy, key) ? copy[key] : undefined, below, value));
  return copy;
}

function schemaAt(schema: z.ZodType | undefined, [key, ...below]: readonly string[]): z.ZodType | undefined {
  if (key === undefined) return schema;
  const field = describeFields(schema).find(({ name }) => name === key);
  return field && field.kind !== 'any' ? schemaAt(field.schema, below) : undefined;
}

async function inputSchemaOf({ run, stage: type }: Scenario): Promise<z.ZodType | undefined> {
  const source = typeof run === 'string' ? await loadUserPlugin(run) : (run as PluginSource);
  const stages = declaredStages(toPlugin(source));
  return (stages.find((stage) => stage.type === type) ?? stages[0])?.input;
}

/** A scenario's context with `--set` applied. The stage's schema says what each text means; without one, JSON does. */
async function setContext(scenario: Scenario, assignments: readonly Assignment[]): Promise<Values> {
  const input = await inputSchemaOf(scenario);
  let context: unknown = scenario.context ?? {};
  for (const [key, text] of assignments) {
    const path = key.split(/(?<!\\)\./).map((step) => step.replaceAll('\\.', '.'));
    const schema = schemaAt(input, path);
    const value = schema ? (convertText(schema, text, { keepEmptyText: true }) ?? text) : guessValue(text);
    context = withValue(context, path, value);
  }
  return context as Values;
}

type Entries = readonly (readonly [string, unknown])[];

function withEntries<Given>(given: Given, entries: Entries): Given {
  return entries.length === 0 ? given : { ...given, ...Object.fromEntries(entries) };
}

function withItems<Item>(
  given: readonly Item[] | undefined,
  more: readonly Item[] | undefined,
): readonly Item[] | undefined {
  return more ? [...(given ?? []), ...more] : given;
}

function readEntries(file: string | undefined): Entries {
  return file === undefined ? [] : Object.entries(readMap(file).data);
}

function readTrigger(given: string | undefined): Entries {
  if (!given?.startsWith('{')) return readEntries(given);
  const trigger = guessValue(given);
  if (isValues(trigger)) return Object.entries(trigger);
  throw new UsageError('--trigger starts with "{", but is not a JSON object.');
}

/** A job's scenario with the flags laid over it. */
export async function applyFlags({ file, scenario: given }: Job, flags: JobFlags): Promise<Scenario> {
  const { set, judge = [], reject = [], fail = [] } = flags;
  if ((set || flags.context) && given.run && !isCode(given.run)) {
    throw new UsageError(
      `${file} is a pipeline, and --set and --context are for a stage. Give parameters with --param.`,
    );
  }
  const scenario: Scenario = {
    ...given,
    context: withEntries(given.context, readEntries(flags.context)),
    trigger: withEntries(given.trigger, readTrigger(flags.trigger)),
    parameters: withEntries(given.parameters, flags.param ?? []),
    judgments: withEntries(given.judgments, [...judge, ...reject.map((name) => [name, { decision: 'stop' }] as const)]),
    stubs: withEntries(
      given.stubs,
      fail.map((name) => [name, { status: 'TERMINAL' }]),
    ),
    plugins: withItems(given.plugins, flags.plugin),
    allowNet: withItems(given.allowNet, flags.allowNet),
    stage: given.stage ?? flags.stage,
    template: flags.template ?? given.template,
    orcaConfig: flags.orcaConfig ?? given.orcaConfig,
    seed: flags.seed ?? given.seed,
  };
  const complete = set ? { ...scenario, context: await setContext(scenario, set) } : scenario;
  return Object.fromEntries(Object.entries(complete).filter(([, value]) => value !== undefined));
}
