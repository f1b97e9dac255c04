import { isDeepStrictEqual } from 'node:util';
import type { z } from '@org/stage-kit';
import { describeFields, type Field } from '@org/stage-kit/runtime';

/** A default that a function makes anew, such as an id, must not be fixed in a file. */
function hasSteadyDefault({ schema }: Field): boolean {
  try {
    return isDeepStrictEqual(schema.safeParse(undefined).data, schema.safeParse(undefined).data);
  } catch {
    return true;
  }
}

/** A schema's fields, with only the defaults that may be written down. */
export function publicFields(schema: z.ZodType | undefined): Field[] {
  return describeFields(schema).map((field) =>
    field.default === undefined || (!field.secret && hasSteadyDefault(field))
      ? field
      : { ...field, default: undefined },
  );
}

/** A value as Spinnaker's form holds it. Every parameter there is text, which the host converts by the schema. */
export function formText(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}
