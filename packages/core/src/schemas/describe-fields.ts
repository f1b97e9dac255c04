import type { z } from 'zod';
import { accepts, type Shape, shapeOf } from './shape.ts';

/** One field of an object's schema, for forms, docs and lint. */
export interface Field extends Pick<Shape, 'kind' | 'secret' | 'title' | 'description' | 'default' | 'options'> {
  readonly name: string;
  /** Whether it must be given: it is not optional, and has no default. */
  readonly required: boolean;
  readonly schema: z.ZodType;
}

/** The fields of an object's schema, in their order. Any other schema has none. */
export function describeFields(schema: z.ZodType | undefined): Field[] {
  const parent = schema && shapeOf(schema);
  return Array.from(parent?.fields ?? [], ([name, field]) => {
    const { kind, secret, title, description, default: fallback, options } = shapeOf(field);
    const inEveryMember = parent?.members?.every((member) => shapeOf(member).fields?.has(name)) ?? true;
    const required = inEveryMember && !accepts(field, undefined);
    return { name, kind, required, secret, title, description, default: fallback, options, schema: field };
  });
}
