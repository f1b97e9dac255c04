import type { Secrets } from '@org/stage-kit/runtime';

/**
 * Writes the body of a reply. Orca stores it in the stage's context, and evaluates every `${…}` there, in keys too.
 * It has no escape, so the two characters are parted. In JSON text they can meet only inside a string.
 */
export function replyText(body: object, secrets: Secrets): string {
  return JSON.stringify(secrets.mask(body)).replaceAll('${', () => '$ {');
}
