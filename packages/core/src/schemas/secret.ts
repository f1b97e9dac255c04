import type { z } from 'zod';

/**
 * Marks a config field as secret. Its value is masked wherever it would be shown, and can come from a file:
 * for `token`, set `tokenFile`.
 * @example
 * config: z.object({ baseUrl: z.url(), token: secret(z.string()).optional() })
 */
export function secret<Schema extends z.ZodType>(schema: Schema): Schema {
  // JSON Schema's own word for a value that is given but never shown.
  return schema.meta({ writeOnly: true });
}
