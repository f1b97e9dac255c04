import type { PluginSource, Values, z } from '@org/stage-kit';
import { isValues, setValue } from '@org/stage-kit/loader';
import { convertText, declaredStages, describeFields, toPlugin } from '@org/stage-kit/runtime';
import { loadUserPlugin } from '../../documents/index.ts';
import type { Scenario } from '../../scenarios/scenario.ts';
import type { Assignment } from '../flags.ts';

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
export async function setContext(scenario: Scenario, assignments: readonly Assignment[]): Promise<Values> {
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
