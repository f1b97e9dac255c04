import { SetupError } from './setup-error.ts';

const WITH_OFFSET = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)$/;

/** A time without an offset is refused: it would be another instant on each machine. */
export function toStartTime(time: string | number | Date): number {
  const millis = typeof time === 'string' && !WITH_OFFSET.test(time) ? NaN : new Date(time).getTime();
  if (!Number.isNaN(millis)) return millis;
  throw new SetupError(['startTime'], `"${String(time)}" is not a time with an offset, such as 2026-01-05T15:00:00Z.`);
}
