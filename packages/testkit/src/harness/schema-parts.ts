import { ExecutionStatus, z } from '@org/stage-kit';
import { messageOf, tryToMillis } from '@org/stage-kit/runtime';

const DURATION_ADVICE = 'write milliseconds, or text such as 500ms, 5s, 1m, 2h or 1d';

export const durationSchema = z
  .union([z.string(), z.number()])
  .refine((duration) => tryToMillis(duration) !== undefined, `not a duration: ${DURATION_ADVICE}`);

export const statusSchema = z.enum(ExecutionStatus);

export const valuesSchema = z.record(z.string(), z.unknown());

/** One of something, or a list of them. */
export function oneOrMore(schema: z.ZodType): z.ZodType {
  return z.union([schema, z.array(schema).min(1)]);
}

/** Something that only TypeScript can give. JSON Schema leaves it out. */
export function codeSchema(kind: 'function' | 'object'): z.ZodType {
  const fits = (value: unknown): boolean => typeof value === 'function' || (kind === 'object' && typeof value === kind);
  return z.custom(fits).meta({ not: {} });
}

/** Text that a parser must accept. The parser's error is the message. */
export function parsedBy(parse: (text: string) => unknown): z.ZodString {
  return z.string().superRefine((text, context) => {
    try {
      parse(text);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error), params: { whole: true } });
    }
  });
}
