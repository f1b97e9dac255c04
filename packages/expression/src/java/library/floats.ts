import type { ClassLibrary, Members } from '../../model/signature.ts';
import { doubleText, floatText } from '../../values/number-text.ts';
import { doubleValue, type JavaNumber } from '../../values/numbers.ts';
import { doubleBits, floatBits, longHash } from '../../values/object-methods.ts';
import { compareDoubles } from '../comparison.ts';
import { parseDouble } from '../number-conversion.ts';
import { NUMBER_METHODS } from './integers.ts';

const view = new DataView(new ArrayBuffer(8));

export function doubleFromBits(bits: bigint): number {
  view.setBigInt64(0, bits);
  return view.getFloat64(0);
}

export function floatFromBits(bits: number): number {
  view.setInt32(0, bits);
  return view.getFloat32(0);
}

export const isNegative = (value: number): boolean => value < 0 || Object.is(value, -0);

/** `Double.toHexString`. */
export function hexText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  const bits = doubleBits(Math.abs(value));
  const biased = Number(bits >> 52n);
  const fraction = BigInt.asUintN(52, bits).toString(16).padStart(13, '0').replace(/0+$/, '') || '0';
  const exponent = value === 0 ? 0 : Math.max(biased, 1) - 1023;
  return `${isNegative(value) ? '-' : ''}0x${Math.sign(biased)}.${fraction}p${exponent}`;
}

const isInfinite = (value: number): boolean => Math.abs(value) === Infinity;
const valueOf = (value: string | number): number => (typeof value === 'string' ? parseDouble(value) : value);

const METHODS: Members = {
  ...NUMBER_METHODS,
  isNaN: (number: JavaNumber) => Number.isNaN(doubleValue(number)),
  isInfinite: (number: JavaNumber) => isInfinite(doubleValue(number)),
};

const STATICS: Members = {
  compare: compareDoubles,
  isFinite: Number.isFinite,
  isInfinite,
  isNaN: Number.isNaN,
  max: Math.max,
  min: Math.min,
  sum: (a: number, b: number) => a + b,
};

export const DOUBLE: ClassLibrary = {
  methods: METHODS,
  statics: {
    ...STATICS,
    new: valueOf,
    valueOf,
    parseDouble,
    doubleToLongBits: doubleBits,
    doubleToRawLongBits: doubleBits,
    longBitsToDouble: doubleFromBits,
    hashCode: (value: number) => longHash(doubleBits(value)),
    toHexString: hexText,
    toString: doubleText,
  },
};

export const FLOAT: ClassLibrary = {
  methods: METHODS,
  statics: {
    ...STATICS,
    parseFloat: parseDouble,
    floatToIntBits: floatBits,
    floatToRawIntBits: floatBits,
    intBitsToFloat: floatFromBits,
    hashCode: floatBits,
    toString: floatText,
  },
};
