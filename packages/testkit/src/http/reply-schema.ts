import { UsageError, z } from '@org/stage-kit';
import { durationSchema } from '../harness/schema-parts.ts';
import { findMistake } from '../harness/setup-error.ts';
import { FAILURE_NAMES } from './failures.ts';
import type { Reply } from './routes.ts';

export const replySchema = z
  .strictObject({
    status: z.int().min(200).max(599).describe('200 by default.'),
    headers: z.record(z.string(), z.union([z.string(), z.number()])),
    body: z.unknown().describe('Text is sent as it is, and anything else as JSON.'),
    error: z.enum(FAILURE_NAMES).describe('Fails the request with no reply.'),
    hang: z.boolean().describe('Never answers.'),
    delay: durationSchema.describe('The virtual time before the reply.'),
    times: z.int().min(1).describe('How many requests get this reply before the next in the list takes over.'),
  })
  .partial();

/** Checks what a route's function returned. */
export function checkReply(reply: unknown, route: string): Reply {
  const mistake = findMistake(replySchema, reply, ['reply']);
  if (mistake === undefined) return reply as Reply;
  throw new UsageError(
    `The function of the route "${route}" must return a reply such as { status, body }. ${mistake.message}`,
  );
}
