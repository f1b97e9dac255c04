import type { Run } from '../../model/run.ts';
import type { ClassLibrary, Members } from '../../model/signature.ts';
import { divisor, saturateToInt, saturateToLong } from '../../values/numbers.ts';
import { doubleBits, floatBits } from '../../values/object-methods.ts';
import { exactly, floorDiv, floorMod } from '../../values/ranges.ts';
import { exp, log, log10, pow } from './exact-powers.ts';
import { doubleFromBits, floatFromBits, isNegative } from './floats.ts';

type Integral = number | bigint;

const AS_IN_JAVASCRIPT = [
  ...(['acos', 'asin', 'atan', 'atan2', 'cbrt', 'ceil', 'cos', 'cosh', 'expm1', 'floor', 'hypot'] as const),
  ...(['log1p', 'sin', 'sinh', 'sqrt', 'tan', 'tanh', 'abs', 'max', 'min'] as const),
];

/** An int arrives as a number and a long as a bigint, so the first argument decides the width. */
function checked(calculate: (a: bigint, b: bigint) => bigint): (a: Integral, b?: Integral) => bigint {
  return (a, b = 0) => exactly(calculate(BigInt(a), BigInt(b)), typeof a === 'bigint' ? 64 : 32);
}

const absolute = (value: bigint): bigint => (value < 0n ? -value : value);

const INTEGER_METHODS: Members = {
  'abs(long)': absolute,
  'max(long,long)': (a: bigint, b: bigint) => (a > b ? a : b),
  'min(long,long)': (a: bigint, b: bigint) => (a < b ? a : b),
  absExact: checked(absolute),
  addExact: checked((a, b) => a + b),
  subtractExact: checked((a, b) => a - b),
  multiplyExact: checked((a, b) => a * b),
  incrementExact: checked((a) => a + 1n),
  decrementExact: checked((a) => a - 1n),
  negateExact: checked((a) => -a),
  toIntExact: (value: bigint) => exactly(value, 32),
  multiplyFull: (a: number, b: number) => BigInt(a) * BigInt(b),
  multiplyHigh: (a: bigint, b: bigint) => (a * b) >> 64n,
  floorDiv: (a: Integral, b: Integral) => floorDiv(BigInt(a), divisor(BigInt(b))),
  floorMod: (a: Integral, b: Integral) => floorMod(BigInt(a), divisor(BigInt(b))),
};

/** The methods that depend on how many bits a type has. */
function precisionMethods(type: 'double' | 'float', step: (value: number, by: number) => number): Members {
  const nextAfter = (value: number, towards: number): number => {
    if (Number.isNaN(value) || Number.isNaN(towards)) return NaN;
    if (value === towards) return towards;
    if (value === 0) return Math.sign(towards) * step(0, 1);
    return step(value, towards > value === value > 0 ? 1 : -1);
  };
  const ulp = (size: number): number => {
    if (!Number.isFinite(size)) return size;
    return step(size, 1) === Infinity ? size - step(size, -1) : step(size, 1) - size;
  };
  return {
    [`nextAfter(${type},double)`]: nextAfter,
    [`nextUp(${type})`]: (value: number) => nextAfter(value, Infinity),
    [`nextDown(${type})`]: (value: number) => nextAfter(value, -Infinity),
    [`ulp(${type})`]: (value: number) => ulp(Math.abs(value)),
  };
}

function rint(value: number): number {
  const nearest = Math.round(value);
  return nearest - value === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest;
}

function remainder(value: number, by: number): number {
  const size = Math.abs(by);
  let rest = Math.abs(value) % (2 * size);
  if (2 * rest > size) rest -= size;
  if (2 * rest >= size && Math.abs(value) % (2 * size) > size) rest -= size;
  return isNegative(value) ? -rest : rest;
}

function scalb(value: number, power: number): number {
  const third = Math.trunc(Math.max(-2200, Math.min(2200, power)) / 3);
  return value * 2 ** (power % 3) * 2 ** third * 2 ** third * 2 ** third;
}

export const MATH: ClassLibrary = {
  statics: {
    ...Object.fromEntries(AS_IN_JAVASCRIPT.map((name) => [name, Math[name]])),
    ...INTEGER_METHODS,
    ...precisionMethods('double', (value, by) => doubleFromBits(doubleBits(value) + BigInt(by))),
    ...precisionMethods('float', (value, by) => floatFromBits(floatBits(value) + by)),
    exp,
    log,
    log10,
    pow,
    IEEEremainder: remainder,
    copySign: (size: number, sign: number) => (isNegative(sign) ? -Math.abs(size) : Math.abs(size)),
    'getExponent(double)': (value: number) => Number((doubleBits(value) >> 52n) & 0x7ffn) - 1023,
    'getExponent(float)': (value: number) => ((floatBits(value) >> 23) & 0xff) - 127,
    random(this: Run) {
      return this.random();
    },
    rint,
    'round(double)': (value: number) => saturateToLong(Math.round(value)),
    'round(float)': (value: number) => saturateToInt(Math.round(value)),
    scalb,
    signum: Math.sign,
    toDegrees: (radians: number) => radians * (180 / Math.PI),
    toRadians: (degrees: number) => degrees * (Math.PI / 180),
  },
};
