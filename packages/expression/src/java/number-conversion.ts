import { fault, quote, type Fault } from '../diagnostics/fault.ts';
import {
  bigInteger,
  double,
  doubleValue,
  exactValue,
  float,
  isFloating,
  long,
  longValue,
  NumberBox,
  type JavaNumber,
} from '../values/numbers.ts';

export const NUMBER_TYPES = new Set(['Byte', 'Short', 'Integer', 'Long', 'BigInteger', 'Float', 'Double']);

export const INTEGER_BITS: Record<string, number> = { Byte: 8, Short: 16, Integer: 32, Long: 64 };
const DECIMAL = /^[+-]?(?:NaN|Infinity|((?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)[fFdD]?)$/;
const HEXADECIMAL = /^([+-]?)0[xX](?=\.?[\da-fA-F])([\da-fA-F]*)(?:\.([\da-fA-F]*))?[pP]([+-]?\d+)[fFdD]?$/;
const MAX_DIGITS = 2000;

/** Spring's conversion between number types: a fraction is cut off, but an overflow fails. */
export function convertNumber(number: JavaNumber, to: string): JavaNumber {
  if (to === 'Double') return double(doubleValue(number));
  if (to === 'Float') return float(doubleValue(number));
  const whole = isFloating(number) ? longValue(number) : exactValue(number);
  const bits = INTEGER_BITS[to];
  if (bits === undefined) return bigInteger(whole);
  if (BigInt.asIntN(bits, whole) !== whole) throw fault('IllegalArgumentException', `${whole} overflows ${to}`);
  if (to === 'Byte' || to === 'Short') return new NumberBox(to, Number(whole));
  return to === 'Long' ? long(whole) : Number(whole);
}

/** Spring's conversion of text: unlike `parseInt`, it drops all space and reads `0x10`. */
export function textToNumber(text: string, to: string): JavaNumber | null {
  if (text === '') return null;
  const tight = text.replace(/\s/g, '');
  if (to === 'Double' || to === 'Float') return convertNumber(double(parseDouble(tight)), to);
  const bits = INTEGER_BITS[to] ?? 4096;
  const whole = /^-?(0x|#)/i.test(tight) ? decodeInteger(tight, bits) : parseInteger(tight, 10, bits);
  return convertNumber(bigInteger(whole), to);
}

/** `Integer.parseInt` and its kin. */
export function parseInteger(text: string, radix: number, bits: number, unsigned = false): bigint {
  const digits = text.replace(unsigned ? /^\+/ : /^[+-]/, '').replace(/^0+(?=.)/, '');
  if (digits === '' || digits.length > MAX_DIGITS || radix < 2 || radix > 36) throw notANumber(text);
  let size = 0n;
  for (const character of digits) {
    const digit = parseInt(character, radix);
    if (Number.isNaN(digit)) throw notANumber(text);
    size = size * BigInt(radix) + BigInt(digit);
  }
  const value = text.startsWith('-') ? -size : size;
  if ((unsigned ? BigInt.asUintN(bits, value) : BigInt.asIntN(bits, value)) !== value) {
    throw fault('NumberFormatException', `${quote(text)} does not fit in ${bits} bits`);
  }
  return BigInt.asIntN(bits, value);
}

/** `Integer.decode`: hexadecimal after `0x` or `#`, and octal after `0`. */
export function decodeInteger(text: string, bits: number): bigint {
  const [, sign = '', prefix, digits = ''] = /^([+-]?)(0[xX]|#|0(?=.))?(.*)$/s.exec(text) ?? [];
  if (/^[+-]/.test(digits)) throw notANumber(text);
  if (prefix === undefined) return parseInteger(sign + digits, 10, bits);
  return parseInteger(sign + digits, prefix === '0' ? 8 : 16, bits);
}

export function parseDouble(text: string): number {
  const trimmed = trim(text);
  const decimal = DECIMAL.exec(trimmed);
  if (decimal) return Number(decimal[1] ? trimmed.replace(/[fFdD]$/, '') : trimmed);
  const [, sign, whole = '', fraction = '', exponent] = HEXADECIMAL.exec(trimmed) ?? [];
  if (exponent === undefined) throw notANumber(text);
  return (sign === '-' ? -1 : 1) * (Number(`0x${whole}${fraction}`) / 16 ** fraction.length) * 2 ** Number(exponent);
}

/** Java's `trim`, which drops control characters too, and no Unicode space. */
export function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (end > start && text.charCodeAt(end - 1) <= 32) end--;
  return text.slice(start, end);
}

function notANumber(text: string): Fault {
  const hint = trim(text) === text ? undefined : 'It has space around it: add .trim().';
  return fault('NumberFormatException', `${quote(text)} is not a number of that kind`, hint);
}
