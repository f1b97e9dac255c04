import { quote, unsupported } from '../../diagnostics/fault.ts';
import { statusNamed } from '../../model/execution-status.ts';
import { illegalArgument } from '../../values/ranges.ts';
import { enumConstant } from '../../values/scalars.ts';
import type { Value } from '../../values/value.ts';
import { MONTHS } from '../time/calendar.ts';
import type { Temporal } from '../time/temporal.ts';
import { asType, DAYS_OF_WEEK } from '../time/units.ts';
import { fixedOffset, offsetAt } from '../time/zones.ts';
import { charsetNamed } from './charsets.ts';
import { dateOfInstant, instantOfDate } from './date.ts';
import { parseUuid } from './uuid.ts';

// An expression cannot name a Locale or a ZoneId, but Spring makes one from text. Methods get the checked text.

const checkedBy = (check: (text: string) => unknown) => (text: string) => {
  if (check(text) === undefined) illegalArgument(`${quote(text)} names nothing of that kind`);
  return text;
};

const MONTH_NAMES = MONTHS.map((name) => name.toUpperCase());
const LEGACY_ZONES = new Map(
  Object.entries({ PST: 'America/Los_Angeles', CST: 'America/Chicago', EST: 'GMT-05:00', MST: 'GMT-07:00' }),
);

function localeOf(text: string): string {
  if (!/^[a-z]{2,3}([-_][a-z]{2})?$/i.test(text)) throw unsupported(`the locale ${quote(text)}`);
  return text.replace('_', '-');
}

const zoneOf = checkedBy((zone) => offsetAt(zone, 0));

/** How Spring makes each class that is neither number nor boolean from text. */
export const FROM_TEXT = new Map<string, (text: string) => Value>([
  ['StringBuffer', String],
  ['StringBuilder', String],
  ['Charset', checkedBy(charsetNamed)],
  ['Locale', localeOf],
  ['ZoneId', zoneOf],
  ['ZoneOffset', checkedBy((text) => (/^(Z$|[+-])/.test(text) ? fixedOffset(text) : undefined))],
  ['TimeZone', (text) => LEGACY_ZONES.get(text) ?? zoneOf(text)],
  ['TextStyle', checkedBy((text) => /^(FULL|SHORT|NARROW)(_STANDALONE)?$/.exec(text)?.[0])],
  ['Month', (text) => MONTH_NAMES.indexOf(text.trim()) + 1 || illegalArgument(`There is no month ${quote(text)}`)],
  ['UUID', (text) => parseUuid(text.trim())],
  ['DayOfWeek', (text) => enumConstant(DAYS_OF_WEEK, text.trim())],
  ['ExecutionStatus', (text) => statusNamed(text.trim())],
  [
    'Date',
    () => {
      throw unsupported('passing text where a Date is wanted');
    },
  ],
]);

const BETWEEN_OBJECTS = new Map<string, (value: never) => Value>([
  ['Date Instant', instantOfDate],
  ['Instant Date', (instant: Temporal) => dateOfInstant(instant, 'UTC')],
  ['LocalDateTime LocalDate', (dateTime: Temporal) => asType('LocalDate', dateTime)],
  ['LocalDateTime LocalTime', (dateTime: Temporal) => dateTime],
  // Spring takes a number for an enum's ordinal, which for a month starts at 0.
  ['Integer Month', (ordinal: number) => ordinal + 1],
]);

/** Spring also converts by a class's own `toX`, `of` or `from`. */
export function objectConverter(from: string, to: string): ((value: never) => Value) | undefined {
  return BETWEEN_OBJECTS.get(`${from} ${to}`);
}
