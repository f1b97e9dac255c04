import type { z } from 'zod';
import { schemaAt, shapeOf } from '../schemas/shape.ts';
import { isValues } from '../values/json.ts';
import type { Secrets } from '../values/secrets.ts';

function childrenOf(value: unknown): [string | number, unknown][] {
  return Array.isArray(value) ? [...value.entries()] : Object.entries(isValues(value) ? value : {});
}

function registerAll(value: unknown, secrets: Secrets): void {
  if (typeof value === 'string' || typeof value === 'number') secrets.add(String(value));
  for (const [, child] of childrenOf(value)) registerAll(child, secrets);
}

/** Registers every value that the schema marks as secret, at any depth. */
export function registerSecrets(schema: z.ZodType | undefined, value: unknown, secrets: Secrets): void {
  if (schema === undefined) return;
  const shape = shapeOf(schema);
  if (shape.secret) return registerAll(value, secrets);
  for (const member of shape.members ?? []) registerSecrets(member, value, secrets);
  for (const [key, child] of childrenOf(value)) registerSecrets(schemaAt(shape, key), child, secrets);
}
