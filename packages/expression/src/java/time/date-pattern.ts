import { quote } from '../../diagnostics/fault.ts';
import { spend } from '../../diagnostics/limits.ts';
import { illegalArgument } from '../../values/ranges.ts';
import { legacyEpochDayOf, MONTHS, padded, weekdayOf, WEEKDAYS } from './calendar.ts';
import { wallClockAt, yearOfEra } from './java-date.ts';
import { offsetText, zoneName } from './zones.ts';

/** Literal text, or a run of one letter. */
export type PatternPart = string | { readonly letter: string; readonly count: number };

const LETTERS = 'GyYMLwWDdFEuaHkKhmsSzZX';

/** Splits a pattern of `SimpleDateFormat`. */
export function parseDatePattern(pattern: string): PatternPart[] {
  spend(pattern.length * 30);
  const parts: PatternPart[] = [];
  let quoted = false;
  for (const [text, letter] of pattern.matchAll(/''?|([a-zA-Z])\1*|[^'a-zA-Z]+/g)) {
    if (text === "'") quoted = !quoted;
    else if (quoted || letter === undefined) parts.push(text === "''" ? "'" : text);
    else if (LETTERS.includes(letter) && !text.startsWith('XXXX')) parts.push({ letter, count: text.length });
    else illegalArgument(`${quote(text)} means nothing in a date pattern: put literal text in single quotes`);
  }
  return quoted ? illegalArgument('The date pattern has no closing quote') : parts;
}

/** In en-US a week starts on Sunday, and the first of a year or month is the one that holds its first day. */
export const startOfWeek = (epochDay: number): number => epochDay - ((weekdayOf(epochDay) + 1) % 7);

const weekSince = (first: number, epochDay: number): number => (startOfWeek(epochDay) - startOfWeek(first)) / 7 + 1;

export function formatDate(parts: readonly PatternPart[], time: number, zone: string): string {
  spend(200 + parts.length * 40);
  const { year, month, day, hour, minute, second, millisecond, epochDay, offset } = wallClockAt(time, zone);
  // This is why YYYY gives next year on 31 December.
  const weekYear = epochDay >= startOfWeek(legacyEpochDayOf(year + 1, 1, 1)) ? year + 1 : year;
  const numbers: Record<string, number> = {
    ...{
      y: yearOfEra(year),
      Y: weekYear,
      M: month,
      L: month,
      d: day,
      F: Math.ceil(day / 7),
      u: weekdayOf(epochDay) + 1,
    },
    ...{ H: hour, k: hour || 24, K: hour % 12, h: hour % 12 || 12, m: minute, s: second, S: millisecond },
    D: epochDay - legacyEpochDayOf(year, 1, 1) + 1,
    w: weekSince(legacyEpochDayOf(weekYear, 1, 1), epochDay),
    W: weekSince(epochDay - day + 1, epochDay),
  };
  function field(letter: string, count: number): string {
    const named = (name = ''): string => (count > 3 ? name : name.slice(0, 3));
    if (letter === 'E') return named(WEEKDAYS[weekdayOf(epochDay)]);
    if ('ML'.includes(letter) && count > 2) return named(MONTHS[month - 1]);
    if (letter === 'G') return year > 0 ? 'AD' : 'BC';
    if (letter === 'a') return hour < 12 ? 'AM' : 'PM';
    if (letter === 'z') return zoneName(zone, time, count > 3);
    if (letter === 'Z') return offsetText(offset);
    if (letter === 'X')
      return offset === 0 ? 'Z' : offsetText(offset, count > 2 ? ':' : '').slice(0, count > 1 ? 6 : 3);
    const number = numbers[letter] ?? 0;
    return padded('yY'.includes(letter) && count === 2 ? number % 100 : number, count);
  }
  return parts.map((part) => (typeof part === 'string' ? part : field(part.letter, part.count))).join('');
}
