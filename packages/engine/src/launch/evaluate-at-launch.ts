import type { Values } from '@org/core';
import {
  containsExpression,
  createScope,
  mergeMaps,
  parseJson,
  type ScopeOptions,
  stringifyJson,
  type TemplateRecord,
  transformAsync,
} from '@org/expression';
import type { LaunchExpression } from '../ports/store.ts';

/** A copy as Orca's store would return it: the null entries of maps are gone, and number boxes are kept. */
export function storedForm<Value>(value: Value): Value {
  return parseJson(stringifyJson(value, { omitNulls: true })) as Value;
}

/** Any other version, and none, means `v3`. */
export function isV4(pipeline: { readonly spelEvaluator?: unknown }): boolean {
  return String(pipeline.spelEvaluator).toLowerCase() === 'v4';
}

function byStage(records: readonly TemplateRecord[]): Map<number, LaunchExpression[]> {
  const fixed = new Map<number, LaunchExpression[]>();
  for (const { path, source, value, failures } of records) {
    const [root, index, ...within] = path;
    if (root !== 'stages' || typeof index !== 'number' || failures.length > 0) continue;
    const expressions = fixed.get(index) ?? [];
    expressions.push({ path: within, source, result: value });
    fixed.set(index, expressions);
  }
  return fixed;
}

function explainRawParameter({ path: [root, key, name], source, failures }: TemplateRecord): string[] {
  if (root !== 'trigger' || key !== 'parameters' || failures[0] === undefined) return [];
  const cause = `Orca evaluates parameters at launch, before any stage exists (${failures[0].message})`;
  const effect = 'A stage that reads it may resolve it later, but the trigger keeps the text';
  return [
    `The parameter "${String(name)}" stayed as the text ${source}. ${cause}. ${effect}. Compute such a value in an evaluateVariables stage.`,
  ];
}

/**
 * Orca's pass over a whole pipeline before it starts, which under `v4` leaves the stages out. What fails here stays as
 * text, to be tried again at its stage. `fixed` has what succeeded, by the index of the stage.
 */
export async function evaluateAtLaunch(
  pipeline: Values,
  trigger: Values,
  environment: ScopeOptions,
): Promise<{ evaluated: Values; fixed?: Map<number, LaunchExpression[]>; notes?: string[] }> {
  const { parentExecution, ...ownTrigger } = trigger;
  const subject = mergeMaps(pipeline, { trigger: ownTrigger, stages: isV4(pipeline) ? [] : pipeline.stages });
  if (!containsExpression(subject)) return { evaluated: mergeMaps<unknown>(pipeline, { trigger }) };

  // A parameter with no value is null in `trigger.parameters`, but absent from `parameters`.
  const parameters = storedForm(trigger.parameters);
  const variables = { trigger, parameters, templateVariables: pipeline.templateVariables ?? {} };
  const { result, records } = await transformAsync(
    subject,
    // A plugin's function takes the execution, which does not exist yet.
    createScope({ ...environment, functions: undefined, variables, strictKeys: true }),
  );
  const evaluated = mergeMaps(result, {
    trigger: { ...(result.trigger as Values), parentExecution },
    stages: isV4(pipeline) ? pipeline.stages : result.stages,
  });
  return { evaluated, fixed: byStage(records), notes: records.flatMap(explainRawParameter) };
}
