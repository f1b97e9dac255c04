import { isValues } from '@org/core/basics';
import { containsExpression } from '@org/expression';
import type { Values, z } from '@org/stage-kit';
import { convertText, describeFields, describeIssues } from '@org/stage-kit/runtime';
import { type Analysis, mapsIn, nameOf } from '../analysis.ts';
import type { Flaw, Path } from '../finding.ts';

/** As in a run, an object schema gets only its own keys, and a `null` counts as absent. */
function settingsFor(schema: z.ZodType, stage: Values): Values {
  const { type: _type, name: _name, refId: _refId, requisiteStageRefIds: _requisites, ...context } = stage;
  const fields = describeFields(schema);
  if (fields.length === 0) return context;
  const given = fields.filter(
    ({ name, schema }) => name in context && (context[name] !== null || schema.safeParse(null).success),
  );
  return Object.fromEntries(given.map(({ name }) => [name, context[name]]));
}

/** Whether the value that an issue is about is not known until an expression is evaluated. */
function awaitsExpression(value: unknown, [key, ...below]: readonly PropertyKey[]): boolean {
  if (key === undefined || typeof value !== 'object' || value === null) return containsExpression(value);
  return awaitsExpression((value as Record<PropertyKey, unknown>)[key], below);
}

/** The keys that some stage is known to output. A setting that is left out can come from there. */
function knownOutputs({ stages, extensions }: Analysis): Set<unknown> {
  const types = new Set(stages.map(({ type }) => type));
  const declared = extensions.stages
    .filter(({ type }) => types.has(type))
    .flatMap(({ outputs }) => describeFields(outputs));
  const variables = stages.flatMap((stage) => mapsIn(stage.variables));
  return new Set([...declared.map(({ name }) => name), ...variables.map(({ key }) => key)]);
}

function issuesOf(schema: z.ZodType, settings: unknown): z.ZodError['issues'] {
  try {
    return schema.safeParse(settings).error?.issues ?? [];
  } catch {
    // A transform of the author's may throw on text that a run would have evaluated first.
    return [];
  }
}

export function* checkStageInputs(analysis: Analysis): Iterable<Flaw> {
  const schemas = new Map(analysis.extensions.stages.map(({ type, input }) => [type, input]));
  const outputs = knownOutputs(analysis);
  for (const [index, stage] of analysis.stages.entries()) {
    const schema = schemas.get(String(stage.type));
    if (schema === undefined) continue;
    // Deck saves the form of a hosted stage under parameterValues, as text.
    const isHosted = isValues(stage.parameterValues);
    const given = settingsFor(schema, isHosted ? (stage.parameterValues as Values) : stage);
    const settings = isHosted ? convertText(schema, given) : given;
    const hasUpstream = analysis.graph.parents[index]?.length !== 0;
    for (const issue of issuesOf(schema, settings)) {
      const [key] = issue.path;
      const mayInherit = key !== undefined && !(key in given) && hasUpstream && outputs.has(key);
      if (mayInherit || awaitsExpression(settings, issue.path)) continue;
      const path = ['stages', index, ...(isHosted ? ['parameterValues'] : []), ...(issue.path as Path)];
      const message = `The input of ${nameOf(stage)} is invalid: ${describeIssues({ issues: [issue] }).join('')}.`;
      yield { rule: 'stage-input', path, message };
    }
  }
}
