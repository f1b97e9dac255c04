import { Fault, fault, quote } from '../../diagnostics/fault.ts';
import { epochDayOf, monthLength } from './calendar.ts';
import { DAY, MILLISECOND, SECOND, Temporal, type TemporalType } from './temporal.ts';
import { fixedOffset } from './zones.ts';

export function within(name: string, value: number, min: number, max: number): number {
  if (value >= min && value <= max) return value;
  throw fault('DateTimeException', `The ${name} must be from ${min} to ${max}, not ${value}`);
}

export function dateNanos(year: number, month: number, day: number): bigint {
  within('day', day, 1, monthLength(year, within('month', month, 1, 12)));
  return BigInt(epochDayOf(year, month, day)) * DAY;
}

export function timeNanos(hour = 0, minute = 0, second = 0, nano = 0): bigint {
  const seconds =
    (within('hour', hour, 0, 23) * 60 + within('minute', minute, 0, 59)) * 60 + within('second', second, 0, 59);
  return BigInt(seconds) * SECOND + BigInt(within('nanosecond', nano, 0, 999_999_999));
}

/** Moves to another month. A day that the month lacks becomes its last. */
export function inMonth(temporal: Temporal, year: number, month: number): Temporal {
  within('year', year, -999_999_999, 999_999_999);
  const day = Math.min(temporal.fields.day, monthLength(year, month));
  return new Temporal(temporal.type, dateNanos(year, month, day) + temporal.nanoOfDay);
}

const DATE = '(\\d{4}|-\\d{4,10}|\\+\\d{5,10})-(\\d\\d)-(\\d\\d)';

const FORMS: Record<TemporalType, [form: RegExp, example: string]> = {
  LocalDate: [new RegExp(`^${DATE}$`), '2026-01-05'],
  LocalDateTime: [
    new RegExp(`^${DATE}T(\\d\\d):(\\d\\d)(?::(\\d\\d)(?:\\.(\\d{0,9}))?)?$`, 'i'),
    '2026-01-05T15:04:05',
  ],
  Instant: [
    new RegExp(`^${DATE}T(\\d\\d):(\\d\\d):(\\d\\d)(?:\\.(\\d{0,9}))?(Z|[+-]\\d\\d:\\d\\d(?::\\d\\d)?)$`, 'i'),
    '2026-01-05T15:04:05Z',
  ],
};

export function parseTemporal(type: TemporalType, text: string): Temporal {
  const [form, example] = FORMS[type];
  const found = form.exec(text);
  const offset = fixedOffset(found?.[8]?.toUpperCase() ?? 'Z');
  if (!found || offset === undefined) {
    throw fault('DateTimeParseException', `${quote(text)} is not a valid ${type}`, `Write it as ${example}.`);
  }
  const [year = 0, month = 0, day = 0, hour, minute, second] = found.slice(1, 7).map((part = '0') => Number(part));
  const nano = Number((found[7] ?? '').padEnd(9, '0'));
  try {
    const time = (type === 'Instant' ? instantTime : timeNanos)(hour, minute, second, nano);
    return new Temporal(type, dateNanos(year, month, day) + time - BigInt(offset) * MILLISECOND);
  } catch (error) {
    throw error instanceof Fault && error.kind === 'evaluation'
      ? fault('DateTimeParseException', error.message)
      : error;
  }
}

/** An instant may be written with a leap second, or at 24:00. */
function instantTime(hour = 0, minute = 0, second = 0, nano = 0): bigint {
  if (hour === 24 && minute + second + nano === 0) return DAY;
  return timeNanos(hour, minute, hour === 23 && minute === 59 && second === 60 ? 59 : second, nano);
}
