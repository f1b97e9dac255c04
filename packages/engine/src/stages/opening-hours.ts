import { StageKitError, UsageError, type Values } from '@org/core';
import { readInteger, readIntegers, readMaps } from './settings.ts';

const MINUTE_MS = 60_000;
const DAY_MINUTES = 24 * 60;
const WEEK_MINUTES = 7 * DAY_MINUTES;
const WEEKDAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];

/** Minutes since Sunday began. The last one is open to its end. */
export interface Opening {
  first: number;
  last: number;
}

function readMinute(window: Values, side: 'start' | 'end'): number {
  const [hour = 0, minute = 0] = [readInteger(window, `${side}Hour`), readInteger(window, `${side}Min`)];
  // Orca keeps Java's own words for these in the context.
  if (hour < 0 || hour > 23) throw new StageKitError(`Invalid value for HourOfDay (valid values 0 - 23): ${hour}`);
  if (minute < 0 || minute > 59)
    throw new StageKitError(`Invalid value for MinuteOfHour (valid values 0 - 59): ${minute}`);
  return hour * 60 + minute;
}

/** Orca recognises an overnight window by its hours alone, and both halves belong to the same day. */
function withinDay(window: Values): Opening[] {
  const [first, last] = [readMinute(window, 'start'), readMinute(window, 'end')];
  if (Math.floor(first / 60) <= Math.floor(last / 60)) return first <= last ? [{ first, last }] : [];
  return [
    { first: 0, last },
    { first, last: DAY_MINUTES - 1 },
  ];
}

/** When in a week a `restrictedExecutionWindow` is open. Its days count from 1, which is Sunday. */
export function readOpenings(restriction: Values): Opening[] {
  const windows = readMaps(restriction, 'whitelist') ?? [];
  const days = readIntegers(restriction, 'days') ?? [];
  if (windows.length === 0 && days.length === 0) throw new StageKitError('Incorrect time windows specified');
  const hours = windows.length === 0 ? [{ first: 0, last: DAY_MINUTES - 1 }] : windows.flatMap(withinDay);
  const openings = WEEKDAYS.flatMap((_, day) => {
    if (days.length > 0 && !days.includes(day + 1)) return [];
    return hours.map(({ first, last }) => ({ first: day * DAY_MINUTES + first, last: day * DAY_MINUTES + last }));
  });
  if (openings.length > 0) return openings;
  throw new UsageError('The execution window never opens. Days go from 1 (Sunday) to 7, and a start precedes its end.');
}

/** Returns a function from a time to the minutes since Sunday began in a zone. */
export function weekClock(timeZone: string): (time: number) => number {
  let format: Intl.DateTimeFormat;
  try {
    const fields = { weekday: 'short', hour: 'numeric', minute: 'numeric', hourCycle: 'h23' } as const;
    format = new Intl.DateTimeFormat('en-US', { timeZone, ...fields });
  } catch {
    throw new UsageError(`"${timeZone}" is no time zone. Write a name such as Europe/Berlin or UTC.`);
  }
  return (time) => {
    const [weekday = '', hour, minute] = format.format(time).match(/\w+/g) ?? [];
    return WEEKDAYS.indexOf(weekday) * DAY_MINUTES + Number(hour) * 60 + Number(minute);
  };
}

/** `now` itself while a window is open. */
export function nextOpening(openings: readonly Opening[], now: number, minuteOf: (time: number) => number): number {
  const minute = minuteOf(now);
  if (openings.some(({ first, last }) => first <= minute && minute <= last)) return now;
  const ahead = Math.min(...openings.map(({ first }) => (first - minute + WEEK_MINUTES) % WEEK_MINUTES));
  const guess = now - (now % MINUTE_MS) + ahead * MINUTE_MS;
  // The clocks may change on the way.
  const drift = ((minuteOf(guess) - minute - ahead + 2.5 * WEEK_MINUTES) % WEEK_MINUTES) - WEEK_MINUTES / 2;
  const corrected = guess - drift * MINUTE_MS;
  return corrected > now ? corrected : guess;
}
