import { quote, unsupported } from '../../diagnostics/fault.ts';
import type { Run } from '../../model/run.ts';
import type { ClassLibrary, Members } from '../../model/signature.ts';
import { floorDiv, illegalArgument } from '../../values/ranges.ts';
import { MONTHS, weekdayOf } from '../time/calendar.ts';
import { formatDate, parseDatePattern } from '../time/date-pattern.ts';
import { checkedTime, JavaDate, timeOf, type WallClock, wallClockAt } from '../time/java-date.ts';
import { MILLISECOND, Temporal } from '../time/temporal.ts';
import { fixedOffset, ZONE_ABBREVIATIONS } from '../time/zones.ts';

const CLOCK = /(\d\d?):(\d\d?)(?::(\d\d?))?(?: *([ap])m)?/i;
const ZONE = /(?:GMT|UTC?)? ?([+-]\d{4})|\b(UTC|GMT|[ECMP][SD]T)\b/;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*/i;

const DATE_FORMS = [
  /^(?<month>\d\d?)\/(?<day>\d\d?)\/(?<year>\d{4})$/,
  /^(?<year>\d{4})\/(?<month>\d\d?)\/(?<day>\d\d?)$/,
  /^(?<month>[a-z]{3,}) (?<day>\d\d?) (?<year>\d{4})$/,
  /^(?<day>\d\d?)[ -](?<month>[a-z]{3,})[ -](?<year>\d{4})$/,
];

/** `Date.parse`, for its usual forms: `01/05/2026`, `Jan 5, 2026 3:00 PM`, RFC 1123 and `Date`'s own text. */
function guessDate(text: string, zone: string): number {
  if (/^\d{4}-\d\d-\d\d/.test(text) || !/\d/.test(text))
    illegalArgument(`Date cannot read ${quote(text)}: use SimpleDateFormat`);
  const [clock = '', hour = 0, minute = 0, second = 0, half] = CLOCK.exec(text) ?? [];
  const [zoneText = '', offset, abbreviation = ''] = (clock && ZONE.exec(text)) || [];
  const rest = text
    .replace(clock, '')
    .replace(zoneText, '')
    .replace(WEEKDAY, '')
    .replace(/[ ,]+/g, ' ')
    .trim()
    .toLowerCase();
  const { year, month = '', day } = DATE_FORMS.map((form) => form.exec(rest)?.groups).find(Boolean) ?? {};
  const monthNumber = Number(month) || MONTHS.findIndex((name) => name.toLowerCase().startsWith(month)) + 1;
  if (year === undefined || monthNumber === 0) throw unsupported(`reading ${quote(text)} as a Date`);
  const date = { year: Number(year), month: monthNumber, day: Number(day) };
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hour);
  const time = { hour: hours, minute: Number(minute), second: Number(second), millisecond: 0 };
  const east = fixedOffset(offset ?? '') ?? (ZONE_ABBREVIATIONS.get(abbreviation) ?? 0) * 3_600_000;
  return timeOf({ ...date, ...time }, zoneText ? 'UTC' : zone) - east;
}

export const instantOfDate = ({ time }: JavaDate): Temporal => new Temporal('Instant', BigInt(time) * MILLISECOND);

export const dateOfInstant = ({ nanos }: Temporal, zone: string): JavaDate =>
  new JavaDate(checkedTime(floorDiv(nanos, MILLISECOND)), zone);

/** The old constructors count years from 1900, and months from 0. */
function timeOfFields(
  zone: string,
  [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0]: number[],
): number {
  return checkedTime(timeOf({ year: year + 1900, month: month + 1, day, hour, minute, second, millisecond: 0 }, zone));
}

function accessors(name: string, field: keyof WallClock, base = 0): Members {
  return {
    [`get${name}`]: ({ time, zone }: JavaDate) => wallClockAt(time, zone)[field] - base,
    [`set${name}`](date: JavaDate, value: number) {
      date.time = checkedTime(timeOf({ ...wallClockAt(date.time, date.zone), [field]: value + base }, date.zone));
    },
  };
}

export const DATE: ClassLibrary = {
  methods: {
    ...accessors('Year', 'year', 1900),
    ...accessors('Month', 'month', 1),
    ...accessors('Date', 'day'),
    ...accessors('Hours', 'hour'),
    ...accessors('Minutes', 'minute'),
    ...accessors('Seconds', 'second'),
    after: (a: JavaDate, b: JavaDate) => a.time > b.time,
    before: (a: JavaDate, b: JavaDate) => a.time < b.time,
    getDay: ({ time, zone }: JavaDate) => (weekdayOf(wallClockAt(time, zone).epochDay) + 1) % 7,
    getTime: ({ time }: JavaDate) => time,
    getTimezoneOffset: ({ time, zone }: JavaDate) => -wallClockAt(time, zone).offset / 60_000,
    setTime(date: JavaDate, time: bigint) {
      date.time = checkedTime(time);
    },
    toGMTString: ({ time }: JavaDate) => formatDate(parseDatePattern('d MMM y HH:mm:ss z'), time, 'GMT'),
    toLocaleString: ({ time, zone }: JavaDate) => formatDate(parseDatePattern('MMM d, y, h:mm:ss a'), time, zone),
    toInstant: instantOfDate,
  },
  statics: {
    new(this: Run, ...fields: number[]) {
      return new JavaDate(fields.length === 0 ? this.now() : timeOfFields(this.timeZone, fields), this.timeZone);
    },
    'new(long)'(this: Run, time: bigint) {
      return new JavaDate(checkedTime(time), this.timeZone);
    },
    'new(String)'(this: Run, text: string) {
      return new JavaDate(guessDate(text, this.timeZone), this.timeZone);
    },
    from(this: Run, instant: Temporal) {
      return dateOfInstant(instant, this.timeZone);
    },
    parse(this: Run, text: string) {
      return guessDate(text, this.timeZone);
    },
    UTC: (...fields: number[]) => timeOfFields('UTC', fields),
  },
};
