import { fault, quote, unsupported } from '../../diagnostics/fault.ts';
import { decimalOf, type Decimal } from '../../values/number-text.ts';
import { doubleValue, exactValue, numberType, type JavaNumber } from '../../values/numbers.ts';
import { hexText, isNegative } from '../library/floats.ts';
import { INTEGER_BITS } from '../number-conversion.ts';
import type { Specifier } from './specifier.ts';

export function formatInteger(specifier: Specifier, number: JavaNumber): string {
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

export function formatFloating(specifier: Specifier, number: JavaNumber): string {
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
