import { spend } from '../../diagnostics/limits.ts';
import { doubleBits } from '../../values/object-methods.ts';

// HotSpot's pow, exp and logarithms almost always give the nearest double, and JavaScript's often miss it by one bit.
// These work in fixed point with bits to spare, and round once.

const BITS = 192n;
const ONE = 1n << BITS;
const COST = 2000;

/** A positive, finite double as `mantissa × 2^exponent`. */
function partsOf(value: number): [mantissa: bigint, exponent: bigint] {
  const bits = doubleBits(value);
  const biased = bits >> 52n;
  return biased === 0n ? [bits, -1074n] : [BigInt.asUintN(52, bits) | (1n << 52n), biased - 1075n];
}

function times(fixed: bigint, factor: number): bigint {
  const [mantissa, exponent] = partsOf(Math.abs(factor));
  return ((factor < 0 ? -fixed : fixed) * mantissa) << exponent;
}

/** The logarithm of a fixed-point number from 1 to 2, by the series of atanh. */
function smallLogarithm(fixed: bigint): bigint {
  const ratio = ((fixed - ONE) << BITS) / (fixed + ONE);
  const square = (ratio * ratio) >> BITS;
  let sum = 0n;
  for (let term = ratio, odd = 1n; term > 0n; term = (term * square) >> BITS, odd += 2n) sum += term / odd;
  return 2n * sum;
}

let ln2: bigint | undefined;
const logOfTwo = (): bigint => (ln2 ??= smallLogarithm(2n * ONE));

function logarithm(value: number): bigint {
  const [mantissa, exponent] = partsOf(value);
  const top = BigInt(mantissa.toString(2).length - 1);
  return smallLogarithm(mantissa << (BITS - top)) + (exponent + top) * logOfTwo();
}

function exponential(fixed: bigint): number {
  const doublings = fixed / logOfTwo();
  const rest = fixed - doublings * logOfTwo();
  let sum = 0n;
  for (let term = ONE, count = 1n; term !== 0n; term = (term * rest) / (count++ << BITS)) sum += term;
  return toDouble(sum) * twoToThe(doublings);
}

const twoToThe = (power: bigint): number => (power < 0n ? 1 / Number(1n << -power) : Number(1n << power));
const toDouble = (fixed: bigint): number => Number(fixed) / Number(ONE);

/** Zeros, infinities, NaN and the far ends of the range are left to JavaScript, which agrees on those. */
function refined(estimate: number, exact: () => number): number {
  const size = Math.abs(estimate);
  if (!(size > 1e-300 && size < 8e307) || size === 1) return estimate;
  spend(COST);
  return exact();
}

export function pow(base: number, exponent: number): number {
  const estimate = base ** exponent;
  return refined(estimate, () => {
    const isWhole = Number.isInteger(base) && Number.isInteger(exponent) && exponent > 0;
    if (isWhole) return Number(BigInt(base) ** BigInt(exponent));
    return Math.sign(estimate) * exponential(times(logarithm(Math.abs(base)), exponent));
  });
}

export const exp = (value: number): number => refined(Math.exp(value), () => exponential(times(ONE, value)));
export const log = (value: number): number => refined(Math.log(value), () => toDouble(logarithm(value)));
export const log10 = (value: number): number =>
  refined(Math.log10(value), () => toDouble((logarithm(value) << BITS) / logarithm(10)));
