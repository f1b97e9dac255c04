import { secret as markSecret } from '@org/core';
import { z } from 'zod';

/**
 * Marks a config field, which is text by default, as secret. Its value is masked wherever it would be shown, and can
 * come from a file: for `token`, set `tokenFile`.
 * @example
 * config: z.object({ baseUrl: z.url(), token: secret().optional() })
 */
export function secret(): z.ZodString;
export function secret<Schema extends z.ZodType>(schema: Schema): Schema;
// The default is here because core, which every command loads, never loads zod.
export function secret(schema: z.ZodType = z.string()): z.ZodType {
  return markSecret(schema);
}
