import { fault, quote, unsupported } from '../../diagnostics/fault.ts';
import { spend } from '../../diagnostics/limits.ts';
import { boundedCache } from '../../values/bounded-cache.ts';
import { DAY_MS, padded } from './calendar.ts';

type NameStyle = 'longOffset' | 'short' | 'long';

const FIXED = /^(?:Z|(?:UTC?|GMT)|(?:UTC?|GMT)?([+-])(\d\d?)(?::?(\d\d))?(?::?(\d\d))?)$/;
const INTL_COST = 1000;
const INTL_RANGE = 8e15;

/** Each of these abbreviates the zones near it, and gives a bare offset for the rest. */
const ABBREVIATING_LOCALES = ['en-US', 'en-GB', 'en-IN', 'en-AU', 'en-NZ', 'en-ZA', 'en-CA', 'en-SG', 'ja-JP'];

const formatterFor = boundedCache(
  (key) => {
    const [timeZone, timeZoneName, locale] = key.split(' ') as [string, NameStyle, string];
    spend(20 * INTL_COST);
    return new Intl.DateTimeFormat(locale, { timeZone, timeZoneName });
  },
  { entries: 200, characters: 20_000 },
);

function askIntl(zone: string, time: number, style: NameStyle, locale = 'en-US'): string {
  spend(INTL_COST);
  try {
    const parts = formatterFor(`${zone} ${style} ${locale}`).formatToParts(
      Math.max(-INTL_RANGE, Math.min(INTL_RANGE, time)),
    );
    return parts.find(({ type }) => type === 'timeZoneName')?.value ?? '';
  } catch (error) {
    throw error instanceof RangeError ? fault('DateTimeException', `There is no time zone ${quote(zone)}`) : error;
  }
}

/** The milliseconds east of UTC of a zone that is written as an offset. */
export function fixedOffset(zone: string): number | undefined {
  const found = FIXED.exec(zone);
  if (!found) return undefined;
  const [, sign, hours = 0, minutes = 0, seconds = 0] = found;
  const size = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
  return size > DAY_MS * 0.75 ? undefined : (sign === '-' ? -size : size) + 0;
}

export function offsetAt(zone: string, time: number): number {
  return fixedOffset(zone) ?? fixedOffset(askIntl(zone, time, 'longOffset')) ?? 0;
}

/** The instant of a wall-clock time. Where the clocks go back, `java.util.Date` takes the later of the two. */
export function instantOf(zone: string, wallClock: number): number {
  const after = offsetAt(zone, wallClock + DAY_MS);
  return wallClock - (offsetAt(zone, wallClock - after) === after ? after : offsetAt(zone, wallClock - DAY_MS));
}

/** `+0130`, or `+01:30` with a separator. */
export function offsetText(offset: number, separator = ''): string {
  const minutes = Math.trunc(Math.abs(offset) / 60_000);
  return `${offset < 0 ? '-' : '+'}${padded(Math.trunc(minutes / 60), 2)}${separator}${padded(minutes % 60, 2)}`;
}

export function zoneName(zone: string, time: number, long = false): string {
  if (zone === 'UTC') return long ? 'Coordinated Universal Time' : zone;
  if (zone === 'GMT') return long ? 'Greenwich Mean Time' : zone;
  const offset = fixedOffset(zone);
  if (offset !== undefined) return `GMT${offsetText(offset, ':')}`;
  for (const locale of ABBREVIATING_LOCALES) {
    const name = askIntl(zone, time, long ? 'long' : 'short', locale);
    if (!/\d/.test(name)) return name;
  }
  throw unsupported(`the name of the time zone ${zone}`);
}

/** The offsets, in hours, of the abbreviations that `Date` and `SimpleDateFormat` can read here. */
export const ZONE_ABBREVIATIONS: ReadonlyMap<string, number> = new Map(
  Object.entries({ UTC: 0, GMT: 0, EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 }),
);
