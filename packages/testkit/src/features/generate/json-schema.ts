import { type Values, z } from '@org/stage-kit';
import { MARK } from './target.ts';

/** How `artifactInput()` marks its schema. */
export const ARTIFACT_FORMAT = 'spinnaker-artifact';

/** As in forms: a secret's default, and one that a function makes anew, are not written down. */
function dropPrivateDefault({ zodSchema, jsonSchema }: { zodSchema: z.core.$ZodType; jsonSchema: Values }): void {
  const definition = zodSchema._zod.def as { defaultValue?: unknown };
  const varies = (): boolean => JSON.stringify(definition.defaultValue) !== JSON.stringify(definition.defaultValue);
  if (jsonSchema.writeOnly === true || (typeof definition.defaultValue !== 'bigint' && varies()))
    delete jsonSchema.default;
}

/** The JSON Schema of what a zod schema takes. What JSON Schema cannot say, such as a refinement, is left open. */
export function toJsonSchema(schema: z.ZodType | undefined, title: string): Values {
  const options = { io: 'input', unrepresentable: 'any', override: dropPrivateDefault } as const;
  const { $schema, ...rest } = z.toJSONSchema(schema ?? z.object({}), options);
  return { $schema, $comment: MARK, title, ...rest };
}
