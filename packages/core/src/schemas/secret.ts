import type { z } from 'zod';
import { UsageError } from '../errors.ts';

/**
 * Marks a config field as secret. Its value is masked wherever it would be shown, and can come from a file:
 * for `token`, set `tokenFile`.
 * @example
 * config: z.object({ baseUrl: z.url(), token: secret(z.string()).optional() })
 */
export function secret<Schema extends z.ZodType>(schema: Schema): Schema {
  if (typeof schema?.meta !== 'function') {
    throw new UsageError("secret() needs a zod 4 schema, not one of zod 3. Import { z } from '@org/stage-kit'.");
  }
  // JSON Schema's own word for a value that is given but never shown.
  return schema.meta({ writeOnly: true });
}
