import { fault, type Fault, quote, unsupported } from '../../diagnostics/fault.ts';
import { spend, spendOnText } from '../../diagnostics/limits.ts';
import { type Decimal, decimalOf } from '../../values/number-text.ts';
import {
  doubleValue,
  exactValue,
  intValue,
  isFloating,
  isNumber,
  type JavaNumber,
  longValue,
  numberType,
} from '../../values/numbers.ts';
import { hashCode, printed } from '../../values/object-methods.ts';
import { floorDiv } from '../../values/ranges.ts';
import { JavaChar } from '../../values/scalars.ts';
import { describe } from '../../values/type-names.ts';
import type { Value } from '../../values/value.ts';
import { INTEGER_BITS } from '../number-conversion.ts';
import { padded } from '../time/calendar.ts';
import { formatDate, parseDatePattern } from '../time/date-pattern.ts';
import { checkedTime, JavaDate } from '../time/java-date.ts';
import { MILLISECOND, Temporal, type TemporalType } from '../time/temporal.ts';
import { hexText, isNegative } from './floats.ts';

/** One `%…` of a format. */
interface Specifier {
  readonly text: string;
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
  /** In lower case. */
  readonly conversion: string;
  readonly upperCase: boolean;
}

interface Written {
  text: string;
  flags: string;
  width: string | undefined;
  precision: string | undefined;
  letters: string;
}

/** The flags that each conversion allows, with a `.` if it takes a precision. */
const ALLOWED = new Map(
  Object.entries({
    ...{ b: '-<.', h: '-<.', s: '-<.', c: '-<', t: '-<', '%': '-', n: '' },
    ...{ d: '-<+ 0,(', o: '-<#+ 0(', x: '-<#+ 0(' },
    ...{ e: '-<#+ 0(.', f: '-<#+ 0,(.', g: '-<+ 0,(.', a: '-<#+ 0.' },
  }),
);

function checkSpecifier({ text, flags, width, precision, letters }: Written): Specifier {
  const refuse = (exception: string, reason: string, hint?: string): never => {
    throw fault(exception, `The format ${quote(text)} ${reason}`, hint);
  };
  const conversion = letters.charAt(0).toLowerCase();
  const allowed = /^([DOFNtT])$/.test(letters) ? undefined : ALLOWED.get(conversion);
  if (allowed === undefined) {
    return refuse('UnknownFormatConversionException', 'means nothing', "For a percent sign, write '%%'.");
  }
  const stray = [...flags].find((flag, index) => !allowed.includes(flag) || flags.indexOf(flag) < index);
  if (stray) refuse('FormatFlagsConversionMismatchException', `cannot have the flag '${stray}'`);
  if (/-.*0|0.*-|\+.* | .*\+/.test(flags))
    refuse('IllegalFormatFlagsException', 'has flags that contradict each other');
  if (width === undefined && /[-0]/.test(flags)) refuse('MissingFormatWidthException', 'needs a width');
  if (width !== undefined && conversion === 'n') refuse('IllegalFormatWidthException', 'cannot have a width');
  if (precision && !allowed.includes('.')) refuse('IllegalFormatPrecisionException', 'cannot have a precision');
  spendOnText(Number(width ?? 0) + Number(precision ?? 0));
  const upperCase = conversion !== letters.charAt(0);
  return {
    text,
    flags,
    width: Number(width ?? 0),
    precision: precision ? Number(precision) : undefined,
    conversion,
    upperCase,
  };
}

function formatInteger(specifier: Specifier, number: JavaNumber): string {
  const { conversion, flags, text } = specifier;
  const bits = conversion === 'd' ? undefined : INTEGER_BITS[numberType(number)];
  if (bits !== undefined && /[+ (]/.test(flags)) {
    throw fault('FormatFlagsConversionMismatchException', `The format ${quote(text)} cannot show a sign`);
  }
  const value = bits === undefined ? exactValue(number) : BigInt.asUintN(bits, exactValue(number));
  const digits = (value < 0n ? -value : value).toString({ o: 8, x: 16 }[conversion] ?? 10);
  const prefix = conversion === 'o' ? '0' : '0x';
  return signed(grouped(digits, flags), value < 0n, specifier, flags.includes('#') ? prefix : '');
}

function formatFloating(specifier: Specifier, number: JavaNumber): string {
  const value = doubleValue(number);
  const size = Math.abs(value);
  if (Number.isNaN(value)) return 'NaN';
  if (size === Infinity) return signed('Infinity', value < 0, { ...specifier, width: 0 });
  if (specifier.conversion !== 'a') return signed(decimalText(size, specifier), isNegative(value), specifier);
  if (specifier.precision !== undefined) throw unsupported('%a with a precision');
  return signed(hexText(size).slice(2), isNegative(value), specifier, '0x');
}

function decimalText(size: number, { conversion, flags, precision = 6 }: Specifier): string {
  const decimal = size === 0 ? { digits: '0', point: 1 } : decimalOf(size);
  if (conversion === 'f') return fixed(decimal, precision, flags);
  const significant = conversion === 'e' ? precision + 1 : Math.max(precision, 1);
  const { digits, point } = rounded(decimal, significant);
  if (conversion === 'g' && point > -4 && point <= significant)
    return fixed({ digits, point }, significant - point, flags);
  const exponent = String(Math.abs(point - 1)).padStart(2, '0');
  return `${fixed({ digits, point: 1 }, significant - 1, flags)}e${point < 1 ? '-' : '+'}${exponent}`;
}

/** Java rounds the digits that it would print, half up, so 1.005 gives 1.01 where JavaScript gives 1.00. */
function rounded({ digits, point }: Decimal, count: number): Decimal {
  if (count < 0 || digits.charAt(count) < '5') return { digits: digits.slice(0, Math.max(count, 0)), point };
  const raised = String(BigInt(digits.slice(0, count)) + 1n);
  return { digits: raised, point: point + raised.length - count };
}

function fixed(decimal: Decimal, places: number, flags: string): string {
  const { digits, point } = rounded(decimal, decimal.point + places);
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, '0') : '0';
  const fraction = point > 0 ? digits.slice(point) : '0'.repeat(-point) + digits;
  return (
    grouped(whole, flags) +
    (places > 0 || flags.includes('#') ? '.' : '') +
    fraction.slice(0, places).padEnd(places, '0')
  );
}

function grouped(digits: string, flags: string): string {
  return flags.includes(',')
    ? digits.replace(/\d/g, (digit, at: number) => (at > 0 && (digits.length - at) % 3 === 0 ? `,${digit}` : digit))
    : digits;
}

function signed(digits: string, negative: boolean, { flags, width }: Specifier, prefix = ''): string {
  const [before, after] =
    negative && flags.includes('(') ? ['(', ')'] : [negative ? '-' : (/[+ ]/.exec(flags)?.[0] ?? ''), ''];
  const room = flags.includes('0') ? width - before.length - prefix.length - after.length : 0;
  return before + prefix + digits.padStart(room, '0') + after;
}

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
function formatDateTime(letter: string, value: Value, zone: string): string | undefined {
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

const SPECIFIER = /%(?:(\d+)\$)?([-#+ 0,(<]{0,20})(\d+)?(?:\.(\d+))?([tT]?[a-zA-Z%])|%[^]?/g;

/** `String.format`, in the locale en-US. */
export function format(template: string, args: readonly Value[], timeZone: string): string {
  let next = 0;
  let previous = -1;
  const fill = (
    text: string,
    position?: string,
    flags = '',
    width?: string,
    precision?: string,
    letters = '',
  ): string => {
    spend(100);
    const specifier = checkSpecifier({ text, flags, width, precision, letters });
    if (specifier.conversion === '%' || specifier.conversion === 'n')
      return pad(letters === 'n' ? '\n' : '%', specifier);
    if (!flags.includes('<')) previous = position === undefined ? next++ : Number(position) - 1;
    const arg = args[previous];
    if (arg === undefined) throw fault('MissingFormatArgumentException', `There is no argument for ${quote(text)}`);
    const converted = convertArgument(specifier, arg, timeZone);
    return pad(specifier.upperCase ? converted.toUpperCase() : converted, specifier);
  };
  return template.replace(SPECIFIER, fill);
}

function convertArgument(specifier: Specifier, arg: Value, timeZone: string): string {
  const { conversion, precision } = specifier;
  if (conversion === 'b') return String(arg !== null && arg !== false).slice(0, precision);
  if (conversion === 's' || arg === null) return printed(arg).slice(0, precision);
  if (conversion === 'h') return (hashCode(arg) >>> 0).toString(16).slice(0, precision);
  let text: string | undefined;
  if (conversion === 't') text = formatDateTime(specifier.text.slice(-1), arg, timeZone);
  else if (conversion === 'c') text = characterOf(arg);
  else if (isNumber(arg) && isFloating(arg) !== 'dox'.includes(conversion)) {
    text = isFloating(arg) ? formatFloating(specifier, arg) : formatInteger(specifier, arg);
  }
  if (text === undefined) throw mismatch(specifier, arg);
  return text;
}

function characterOf(arg: Value): string | undefined {
  if (arg instanceof JavaChar) return arg.character;
  const code = isNumber(arg) && ['Byte', 'Short', 'Integer'].includes(numberType(arg)) ? intValue(arg) : -1;
  return code >= 0 && code <= 0x10ffff ? String.fromCodePoint(code) : undefined;
}

function pad(text: string, { flags, width }: Specifier): string {
  spendOnText(Math.max(width, text.length));
  return flags.includes('-') ? text.padEnd(width) : text.padStart(width);
}

function mismatch({ text, conversion }: Specifier, arg: Value): Fault {
  const hint = 'efg'.includes(conversion) && isNumber(arg) ? 'Multiply it by 1.0.' : "'%s' takes anything.";
  return fault('IllegalFormatConversionException', `${quote(text)} cannot format ${describe(arg)}`, hint);
}
