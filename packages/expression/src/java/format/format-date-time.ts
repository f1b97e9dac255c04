import { fault, unsupported } from '../../diagnostics/fault.ts';
import { isNumber, longValue, numberType } from '../../values/numbers.ts';
import type { Value } from '../../values/value.ts';
import { floorDiv } from '../library/ranges.ts';
import { padded } from '../time/calendar.ts';
import { formatDate, parseDatePattern } from '../time/date-pattern.ts';
import { checkedTime, JavaDate } from '../time/java-date.ts';
import { MILLISECOND, Temporal, type TemporalType } from '../time/temporal.ts';

/** Each letter after `%t`, as a pattern of `SimpleDateFormat`. */
const PATTERNS: Record<string, string | undefined> = {
  ...{ H: 'HH', I: 'hh', k: 'H', l: 'h', M: 'mm', S: 'ss', L: 'SSS', p: 'a', z: 'Z', Z: 'z' },
  ...{
    B: 'MMMM',
    b: 'MMM',
    h: 'MMM',
    A: 'EEEE',
    a: 'EEE',
    C: 'yyyy',
    Y: 'yyyy',
    y: 'yy',
    j: 'DDD',
    m: 'MM',
    d: 'dd',
    e: 'd',
  },
  ...{ R: 'HH:mm', T: 'HH:mm:ss', r: 'hh:mm:ss a', D: 'MM/dd/yy', F: 'yyyy-MM-dd', c: 'EEE MMM dd HH:mm:ss z yyyy' },
};

const DATE_LETTERS = 'BbhAaCYyjmdeDF';
const LETTERS_OF: Record<TemporalType, string> = {
  LocalDate: DATE_LETTERS,
  LocalDateTime: `${DATE_LETTERS}HIklMSLNpRTr`,
  Instant: 'LNsQ',
};

/** `%t`. Undefined for a value that does not have the field. */
export function formatDateTime(letter: string, value: Value, zone: string): string | undefined {
  const pattern = PATTERNS[letter];
  if (pattern === undefined && !'NsQ'.includes(letter)) {
    throw fault('UnknownFormatConversionException', `The format '%t${letter}' means nothing`);
  }
  const time = timeIn(value, letter);
  if (time === undefined) return undefined;
  if (letter === 'N') return padded(value instanceof Temporal ? value.nano : (((time % 1000) + 1000) % 1000) * 1e6, 9);
  if (pattern === undefined) return String(letter === 'Q' ? time : Math.trunc(time / 1000));
  const text = formatDate(parseDatePattern(pattern), time, value instanceof Temporal ? 'UTC' : zone);
  if (letter === 'C') return text.slice(0, -2);
  return letter === 'p' ? text.toLowerCase() : text;
}

function timeIn(value: Value, letter: string): number | undefined {
  if (value instanceof JavaDate) return value.time;
  if (isNumber(value) && numberType(value) === 'Long') return checkedTime(longValue(value));
  if (value instanceof Temporal && value.fields.year <= 1582) throw unsupported('%t of a date before 1583');
  const hasField = value instanceof Temporal && LETTERS_OF[value.type].includes(letter);
  return hasField ? checkedTime(floorDiv(value.nanos, MILLISECOND)) : undefined;
}
