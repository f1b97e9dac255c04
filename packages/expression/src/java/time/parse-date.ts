import { fault, quote, unsupported } from '../../diagnostics/fault.ts';
import { spend } from '../../diagnostics/limits.ts';
import { legacyEpochDayOf, modulo, MONTHS, WEEKDAYS } from './calendar.ts';
import { type PatternPart, startOfWeek } from './date-pattern.ts';
import { checkedTime, timeOf, type WallClock, wallClockAt } from './java-date.ts';
import { ZONE_ABBREVIATIONS } from './zones.ts';

export interface DateSettings {
  readonly parts: readonly PatternPart[];
  readonly zone: string;
  readonly lenient: boolean;
  /** The start of the hundred years in which a year of two digits lies. */
  readonly centuryStart: number;
}

/** By pattern letter. A zone's offset is under `Z`. */
type Fields = Partial<Record<string, number>>;
type Found = [length: number, value: number] | undefined;

const NAMES: Record<string, string[] | undefined> = { M: MONTHS, E: WEEKDAYS, a: ['AM', 'PM'], G: ['BC', 'AD'] };
const SAME_AS: Record<string, string | undefined> = { L: 'M', u: 'E', z: 'Z', X: 'Z', k: 'H', h: 'K' };

/** `SimpleDateFormat.parse`, which ignores whatever follows the date. */
export function parseDate(text: string, settings: DateSettings): number {
  const { parts } = settings;
  const refuse = (): never => {
    throw fault('ParseException', `${quote(text)} does not fit the date pattern`);
  };
  const fields: Fields = {};
  let hasShortYear = false;
  let at = 0;
  for (const [index, part] of parts.entries()) {
    spend(100);
    if (typeof part === 'string') {
      at += text.startsWith(part, at) ? part.length : refuse();
      continue;
    }
    const start = at;
    const { letter, count } = part;
    // Java skips spaces before a number or a zone, but not before a name.
    while ((isNumeric(part) || 'zZX'.includes(letter)) && (text[at] === ' ' || text[at] === '\t')) at++;
    // Only a field that touches a number is held to its width, and the spaces before it count.
    const width = isNumeric(parts[index + 1]) ? Math.max(0, count - (at - start)) : 15;
    const [length, value] = readField(text.slice(at, at + 40), letter, count, width) ?? refuse();
    if ('yY'.includes(letter)) hasShortYear = count <= 2 && length === 2 && value >= 0;
    const wraps = (letter === 'k' && value === 24) || (letter === 'h' && value === 12);
    fields[SAME_AS[letter] ?? letter] = wraps ? 0 : value;
    at += length;
  }
  if (!hasShortYear) return resolve(fields, 0, settings) ?? refuse();
  const firstYear = wallClockAt(settings.centuryStart, settings.zone).year;
  const year = fields.y ?? fields.Y ?? 0;
  const century = firstYear - (firstYear % 100) + (year < firstYear % 100 ? 100 : 0);
  const time = resolve(fields, century, settings) ?? refuse();
  // Only in the year in which the hundred years start does the rest of the date decide.
  const isEarly = year === firstYear % 100 && time < settings.centuryStart;
  return isEarly ? (resolve(fields, century + 100, settings) ?? refuse()) : time;
}

function isNumeric(part: PatternPart | undefined): boolean {
  if (typeof part !== 'object') return false;
  return 'ML'.includes(part.letter) ? part.count <= 2 : !'GEazZX'.includes(part.letter);
}

function readField(text: string, letter: string, count: number, width: number): Found {
  if ('zZX'.includes(letter)) return readZone(text, letter === 'X' ? count : 0);
  const names = 'ML'.includes(letter) ? count > 2 && MONTHS : NAMES[letter];
  if (names) {
    const spellings = [...names, ...names.map((name) => name.slice(0, 3))];
    const index = spellings.findIndex((name) => text.toLowerCase().startsWith(name.toLowerCase()));
    return index === -1 ? undefined : [spellings[index]?.length ?? 0, (index % names.length) + 1];
  }
  const digits = /^-?\d+/.exec(text.slice(0, width))?.[0];
  return digits === undefined ? undefined : [digits.length, Number(digits) | 0];
}

const ZONE_FORMS = [/^(GMT[+-]\d\d?:\d\d|[+-]\d{4})/, /^(Z|[+-]\d\d)/, /^(Z|[+-]\d{4})/, /^(Z|[+-]\d\d:\d\d)/];

function readZone(text: string, isoLength: number): Found {
  const written = ZONE_FORMS[isoLength]?.exec(text)?.[0];
  if (written !== undefined) {
    // Unlike a zone's id, an offset here may be up to 23:59.
    const [, sign = '', hours = 0, minutes = 0] = /([+-])(\d\d?):?(\d\d)?$/.exec(written) ?? [];
    if (Number(hours) > 23 || Number(minutes) > 59) return undefined;
    return [written.length, Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000];
  }
  if (isoLength > 0 || !/^[a-z]{3}/i.test(text)) return undefined;
  const hours = ZONE_ABBREVIATIONS.get(text.slice(0, 3).toUpperCase());
  if (hours === undefined) throw unsupported(`reading the name of the time zone in ${quote(text)}`);
  return [3, hours * 3_600_000];
}

function resolve(fields: Fields, century: number, { zone, lenient }: DateSettings): number | undefined {
  if (fields.W !== undefined || fields.F !== undefined) throw unsupported('reading a date by W or F');
  if (fields.E !== undefined && (fields.E < 1 || fields.E > 7)) throw unsupported('a day of the week outside 1 to 7');
  const written = (fields.y ?? fields.Y ?? 1970) + century;
  const clock: WallClock = {
    year: fields.G === 1 ? 1 - written : written,
    month: fields.M ?? 1,
    day: fields.d ?? 1,
    hour: fields.H ?? (fields.K ?? 0) + (fields.a === 2 ? 12 : 0),
    minute: fields.m ?? 0,
    second: fields.s ?? 0,
    millisecond: fields.S ?? 0,
  };
  const parsedZone = fields.Z === undefined ? zone : 'UTC';
  const time = timeOf({ ...clock, ...dayByOtherMeans(fields, clock) }, parsedZone);
  const shown = wallClockAt(time, parsedZone);
  const stated =
    fields.d === undefined ? (['hour', 'minute', 'second'] as const) : (Object.keys(clock) as (keyof WallClock)[]);
  if (!lenient && stated.some((key) => shown[key] !== clock[key])) return undefined;
  return checkedTime(time) - (fields.Z ?? 0);
}

/** A week year overrules the month and the day, which is why 'YYYY-MM-dd' reads every date as New Year's week. */
function dayByOtherMeans(fields: Fields, { year, month }: WallClock): Partial<WallClock> {
  const newYear = legacyEpochDayOf(year, 1, 1);
  const sinceSunday = modulo(fields.E ?? 0, 7);
  if (fields.Y !== undefined || (fields.w !== undefined && fields.d === undefined)) {
    return { month: 1, day: startOfWeek(newYear) + ((fields.w ?? 1) - 1) * 7 + sinceSunday - newYear + 1 };
  }
  if (fields.D !== undefined) return { month: 1, day: fields.D };
  if (fields.E === undefined || fields.d !== undefined) return {};
  const first = legacyEpochDayOf(year, month, 1);
  return { day: modulo(startOfWeek(first) + sinceSunday - first, 7) + 1 };
}
