import type { Secrets } from '@org/stage-kit/runtime';

/**
 * Writes the body of a reply. Orca stores it in the stage's context, and evaluates every `${…}` there, in keys too.
 * It has no escape, so the two characters are parted. In JSON text they can meet only inside a string.
 */
export function replyText(body: object, secrets: Secrets): string {
  // Orca goes by the reply's own keys and its status, so those stay whatever a secret happens to spell.
  const members = Object.entries(body).map(([key, value]) => [key, key === 'status' ? value : secrets.mask(value)]);
  return JSON.stringify(Object.fromEntries(members)).replaceAll('${', () => '$ {');
}
