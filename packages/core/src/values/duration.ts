import { UsageError } from '../errors.ts';
import { remember } from './remember.ts';

/** Milliseconds, or text such as `'250ms'`, `'5s'`, `'1.5m'`, `'1h30m'` or `'1d'`. */
export type Duration = number | string;

const UNIT_MS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
const PART = /(\d+(?:\.\d+)?) ?(ms|s|m|h|d) ?/gy;
const MAX_TEXT_LENGTH = 64;

function parse(text: string): number {
  if (text.length > MAX_TEXT_LENGTH) return NaN;
  if (/^\d+$/.test(text)) return Number(text);
  let total = 0;
  let read = 0;
  for (const [part, amount, unit] of text.matchAll(PART)) {
    total += Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS];
    read += part.length;
  }
  return read > 0 && read === text.length ? Math.round(total) : NaN;
}

const millisIn = remember((text) => parse(text.trim()));

/** A duration in milliseconds, or `undefined` for anything that is no duration. */
export function tryToMillis(duration: unknown): number | undefined {
  const millis = typeof duration === 'string' ? millisIn(duration) : duration;
  return typeof millis === 'number' && Number.isFinite(millis) && millis >= 0 ? millis : undefined;
}

/** Converts a duration to milliseconds. `what` names it in the error. */
export function toMillis(duration: Duration, what = 'The duration'): number {
  const millis = tryToMillis(duration);
  if (millis !== undefined) return millis;
  const shown = typeof duration === 'string' ? JSON.stringify(duration) : String(duration);
  throw new UsageError(`${what} is ${shown}. Write milliseconds, or text such as '500ms', '5s', '1m', '2h' or '1d'.`);
}

/** Writes milliseconds as a duration that {@link toMillis} reads back, such as `1h30m`. */
export function formatDuration(millis: number): string {
  let left = Math.round(millis);
  let text = '';
  for (const [unit, size] of Object.entries(UNIT_MS)) {
    if (left >= size) text += `${Math.floor(left / size)}${unit}`;
    left %= size;
  }
  return text || '0s';
}
