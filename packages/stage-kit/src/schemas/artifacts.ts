import { type StageView, UsageError } from '@org/core';
import { ancestorsOf, describeIssues, didYouMean, isValues } from '@org/core/runtime';
import { z } from 'zod';

/**
 * The schema of a Spinnaker artifact. A stage produces artifacts by returning a list of them as `outputs.artifacts`.
 *
 * @example
 * outputs: z.object({ artifacts: z.array(Artifact) })
 */
export const Artifact = z.object({
  type: z.string().min(1),
  name: z.string().optional(),
  version: z.string().optional(),
  location: z.string().optional(),
  reference: z.string().optional(),
  artifactAccount: z.string().optional(),
  provenance: z.string().optional(),
  uuid: z.string().optional(),
  metadata: z.record(z.string(), z.unknown()).optional(),
});

/** A reference to something outside Spinnaker, such as an image or a file. */
export type Artifact = z.output<typeof Artifact>;

/** The choice made in Deck's artifact selector: the id of an expected artifact, or an artifact defined inline. */
export interface ArtifactInput {
  readonly id?: string | null;
  readonly artifact?: Readonly<Record<string, unknown>> | null;
}

const ADVICE = 'Expected { "id": … } with the id of an expected artifact, or { "artifact": { "type": … } }';

/**
 * The schema of an input that names an artifact. Deck shows its artifact selector for it.
 * Pass the value to {@link resolveArtifact}.
 *
 * @example
 * input: z.object({ template: artifactInput().describe('The template to deploy.') })
 */
export function artifactInput(): z.ZodType<ArtifactInput, ArtifactInput> {
  const inline = z.looseObject({ type: z.string().min(1) });
  return z
    .object({ id: z.string().nullish(), artifact: inline.nullish() }, ADVICE)
    .refine(({ id, artifact }) => Boolean(id || artifact), ADVICE)
    .meta({ format: 'spinnaker-artifact' });
}

function boundTo(id: string, { stage, execution }: Pick<StageView, 'stage' | 'execution'>): unknown {
  const outputs = ancestorsOf(stage, execution.stages).map((each) => each.outputs);
  const visible = [stage.context, ...outputs, execution.trigger]
    .flatMap((values) => values.resolvedExpectedArtifacts)
    .filter(isValues);
  const { boundArtifact, matchArtifact } = visible.find((expected) => expected.id === id) ?? {};
  if (!isValues(boundArtifact)) {
    const ids = [...new Set(visible.filter((each) => each.boundArtifact).map((each) => String(each.id)))];
    const known = didYouMean(id, ids) || (ids.length > 0 ? ` The bound ids are: ${ids.join(', ')}.` : '');
    throw new UsageError(
      `Stage "${stage.name}" needs the expected artifact "${id}", but neither the trigger nor an upstream stage bound it.${known}`,
    );
  }
  // A trigger's artifact rarely names an account, so Orca takes the one chosen for the match.
  const fallback = isValues(matchArtifact) ? matchArtifact.artifactAccount : undefined;
  return { ...boundArtifact, artifactAccount: boundArtifact.artifactAccount || fallback };
}

/** Reads fields as Orca does: a number is text, and null or an empty map is the same as no value. */
function normalize(artifact: unknown): unknown {
  if (!isValues(artifact)) return artifact;
  const isSet = (value: unknown): boolean => value != null && !(isValues(value) && Object.keys(value).length === 0);
  const fields = Object.entries(artifact).filter(([, value]) => isSet(value));
  return Object.fromEntries(fields.map(([name, value]) => [name, typeof value === 'object' ? value : String(value)]));
}

/**
 * Returns the artifact that an {@link artifactInput} names: the inline one, or the one bound to the expected artifact
 * by the nearest upstream stage or the trigger. Throws if none is bound. It does not download the content.
 *
 * @example
 * execute: (call) => deploy(resolveArtifact(call, call.input.image).reference)
 */
export function resolveArtifact(call: Pick<StageView, 'stage' | 'execution'>, input: ArtifactInput): Artifact {
  if (!isValues(input) || !(input.id || input.artifact)) {
    throw new UsageError('resolveArtifact() needs the call, and then the value of an artifactInput() field.');
  }
  const subject = `The artifact ${input.id ? `"${String(input.id)}" ` : ''}of stage "${call.stage.name}"`;
  const { data, error } = Artifact.safeParse(normalize(input.id ? boundTo(String(input.id), call) : input.artifact));
  if (error) throw new UsageError(`${subject} is invalid: ${describeIssues(error).join('; ')}`);
  // Orca's own stages evaluate a bound artifact once more. Only Orca can, and the raw text must not be deployed.
  const unevaluated = Object.entries(data).find(([, value]) => typeof value === 'string' && value.includes('${'));
  if (unevaluated) {
    throw new UsageError(
      `${subject} has an unevaluated expression in "${unevaluated[0]}": ${String(unevaluated[1])}. Fix the expression, or if it reads an earlier stage, define the artifact inline.`,
    );
  }
  return data;
}
