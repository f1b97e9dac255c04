import { quote, unsupported } from '../../diagnostics/fault.ts';
import { illegalArgument } from '../library/ranges.ts';
import { MONTHS } from './calendar.ts';
import { timeOf } from './java-date.ts';
import { fixedOffset, ZONE_ABBREVIATIONS } from './zones.ts';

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
export function guessDate(text: string, zone: string): number {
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
