import { type Duration, formatDuration, secret as markSecret, toMillis } from '@org/core';
import { tryToMillis } from '@org/core/runtime';
import { z } from 'zod';

const ADVICE = "Expected milliseconds, or text such as '30s', '5m' or '1h30m'";

/**
 * The schema of a {@link Duration}, for a stage's input or a plugin's config.
 *
 * @example
 * input: z.object({ interval: duration({ min: '1s' }).default('30s') })
 */
export function duration({ min = 0 }: { readonly min?: Duration } = {}): z.ZodType<Duration, Duration> {
  const minMs = toMillis(min, '"min" of duration()');
  return z
    .union([z.string(), z.number()], ADVICE)
    .refine((value) => tryToMillis(value) !== undefined, { error: ADVICE, abort: true })
    .refine((value) => toMillis(value) >= minMs, `Expected at least ${formatDuration(minMs)}`);
}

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
