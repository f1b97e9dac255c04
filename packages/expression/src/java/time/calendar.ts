export const DAY_MS = 86_400_000;

export const MONTHS = [
  ...['January', 'February', 'March', 'April', 'May', 'June'],
  ...['July', 'August', 'September', 'October', 'November', 'December'],
];

/** From Monday, as `java.time` counts. */
export const WEEKDAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];

export interface CivilDate {
  readonly year: number;
  /** From 1. */
  readonly month: number;
  readonly day: number;
}

/** The Gregorian calendar repeats after 400 years, so JavaScript's `Date` can serve for years far past its range. */
const CYCLE_DAYS = 146_097;

export const modulo = (value: number, by: number): number => ((value % by) + by) % by;
export const padded = (value: number | bigint, width: number): string => String(value).padStart(width, '0');

/** Days since 1970. A month or day out of range carries over. */
export function epochDayOf(year: number, month: number, day: number): number {
  const wholeYear = year + Math.floor((month - 1) / 12);
  const cycles = Math.floor(wholeYear / 400) - 5;
  return Date.UTC(wholeYear - cycles * 400, modulo(month - 1, 12)) / DAY_MS + cycles * CYCLE_DAYS + day - 1;
}

export function civilDateOf(epochDay: number): CivilDate {
  const cycles = Math.floor(epochDay / CYCLE_DAYS);
  const date = new Date((epochDay - cycles * CYCLE_DAYS) * DAY_MS);
  return { year: date.getUTCFullYear() + cycles * 400, month: date.getUTCMonth() + 1, day: date.getUTCDate() };
}

/** 0 for Monday. */
export const weekdayOf = (epochDay: number): number => modulo(epochDay + 3, 7);
export const monthLength = (year: number, month: number): number =>
  epochDayOf(year, month + 1, 1) - epochDayOf(year, month, 1);
export const yearLength = (year: number): number => epochDayOf(year + 1, 1, 1) - epochDayOf(year, 1, 1);

// `java.util.Date` goes by the Julian calendar before 15 October 1582. That one repeats after four years.
const FIRST_GREGORIAN_DAY = -141_427;
const JULIAN_CYCLE_DAYS = 1461;
const JULIAN_LAG_IN_2000 = 13;

export function legacyEpochDayOf(year: number, month: number, day: number): number {
  const gregorian = epochDayOf(year, month, day);
  if (gregorian >= FIRST_GREGORIAN_DAY) return gregorian;
  const wholeYear = year + Math.floor((month - 1) / 12);
  const cycles = Math.floor((wholeYear - 2000) / 4);
  return (
    epochDayOf(wholeYear - cycles * 4, modulo(month - 1, 12) + 1, day) + JULIAN_LAG_IN_2000 + cycles * JULIAN_CYCLE_DAYS
  );
}

export function legacyDateOf(epochDay: number): CivilDate {
  if (epochDay >= FIRST_GREGORIAN_DAY) return civilDateOf(epochDay);
  const cycles = Math.floor((epochDay - JULIAN_LAG_IN_2000 - epochDayOf(2000, 1, 1)) / JULIAN_CYCLE_DAYS);
  const date = civilDateOf(epochDay - JULIAN_LAG_IN_2000 - cycles * JULIAN_CYCLE_DAYS);
  return { ...date, year: date.year + cycles * 4 };
}
