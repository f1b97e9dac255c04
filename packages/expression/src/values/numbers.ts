import { fault } from '../diagnostics/fault.ts';
import { doubleText, floatText } from './number-text.ts';
import { JavaObject, type Value } from './value.ts';

type NumberType = 'Byte' | 'Short' | 'Integer' | 'Long' | 'BigInteger' | 'Float' | 'Double';

/**
 * A number whose Java type a plain number would get wrong: a whole double (`2.0`), a float, a long that fits an int,
 * or an integer past 2^53. `valueOf` and `toJSON` give the plain number, and `toString` Java's text.
 */
export class NumberBox extends JavaObject {
  constructor(
    readonly type: NumberType,
    readonly value: number,
    /** Every digit of an integer that `value` can only approximate. */
    readonly digits?: string,
  ) {
    super();
  }

  get className(): string {
    return this.type;
  }

  serialise(): Value {
    return this.type === 'Byte' || this.type === 'Short' ? this.value : this;
  }

  /** A float gives the number that it prints as: 0.1, not 0.10000000149. */
  override valueOf(): number {
    return this.type === 'Float' ? Number(floatText(this.value)) : this.value;
  }

  toJSON(): number {
    return this.valueOf();
  }

  override toString(): string {
    if (this.type === 'Double') return doubleText(this.value);
    if (this.type === 'Float') return floatText(this.value);
    return this.digits ?? String(this.value);
  }
}

export type JavaNumber = number | NumberBox;

export const INT_MAX = 2147483647;
const INT_MIN = -2147483648;
export const LONG_MAX = 9223372036854775807n;
const LONG_MIN = -9223372036854775808n;

export function isNumber(value: unknown): value is JavaNumber {
  return typeof value === 'number' || value instanceof NumberBox;
}

export function isInt(value: unknown): value is number {
  return typeof value === 'number' && (value | 0) === value;
}

/** A plain number is an int where it can be, then a long, and otherwise a double, as Jackson reads it. */
export function numberType(number: JavaNumber): NumberType {
  if (typeof number !== 'number') return number.type;
  if ((number | 0) === number) return 'Integer';
  return Number.isSafeInteger(number) ? 'Long' : 'Double';
}

export function isFloating(number: JavaNumber): boolean {
  const type = numberType(number);
  return type === 'Double' || type === 'Float';
}

export function double(value: number): JavaNumber {
  return Number.isInteger(value) ? new NumberBox('Double', value) : value;
}

export function float(value: number): NumberBox {
  return new NumberBox('Float', Math.fround(value));
}

/** A long from a safe integer, or from a bigint, which wraps around as Java's does. */
export function long(value: number | bigint): JavaNumber {
  if (typeof value === 'number') return (value | 0) === value ? new NumberBox('Long', value | 0) : value;
  const wrapped = BigInt.asIntN(64, value);
  const near = Number(wrapped);
  return Number.isSafeInteger(near) ? long(near) : new NumberBox('Long', near, String(wrapped));
}

export function bigInteger(value: bigint): NumberBox {
  return new NumberBox('BigInteger', Number(value), String(value));
}

/** The smallest of int, long and BigInteger that holds an integer. */
export function narrowestInteger(value: bigint): JavaNumber {
  if (value >= INT_MIN && value <= INT_MAX) return Number(value);
  return value >= LONG_MIN && value <= LONG_MAX ? long(value) : bigInteger(value);
}

export function doubleValue(number: JavaNumber): number {
  return typeof number === 'number' ? number : number.value;
}

/** The exact value of a number of an integer type. */
export function exactValue(number: JavaNumber): bigint {
  return BigInt(typeof number === 'number' ? number : (number.digits ?? number.value));
}

/** Java's `(long)` cast of a double: towards zero, and no further than the type goes. */
export function saturateToLong(value: number): bigint {
  if (Number.isNaN(value)) return 0n;
  if (Math.abs(value) >= 2 ** 63) return value > 0 ? LONG_MAX : LONG_MIN;
  return BigInt(Math.trunc(value));
}

export function saturateToInt(value: number): number {
  return Math.max(INT_MIN, Math.min(INT_MAX, value)) | 0;
}

export function longValue(number: JavaNumber): bigint {
  return isFloating(number) ? saturateToLong(doubleValue(number)) : BigInt.asIntN(64, exactValue(number));
}

export function intValue(number: JavaNumber): number {
  if (isInt(number)) return number;
  return isFloating(number) ? saturateToInt(doubleValue(number)) : Number(BigInt.asIntN(32, exactValue(number)));
}

export function numberText(number: JavaNumber): string {
  if (typeof number !== 'number') return number.toString();
  return Number.isSafeInteger(number) ? String(number) : doubleText(number);
}

export function divisor<T extends number | bigint>(value: T): T {
  if (value === 0 || value === 0n) throw fault('ArithmeticException', 'Division by zero');
  return value;
}
