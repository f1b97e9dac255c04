/** A positive number as `0.digits × 10^point`. */
export interface Decimal {
  digits: string;
  point: number;
}

interface Precision {
  bits: number;
  smallestExponent: number;
}

const DOUBLE: Precision = { bits: 53, smallestExponent: -1074 };
const FLOAT: Precision = { bits: 24, smallestExponent: -149 };
const view = new DataView(new ArrayBuffer(8));

/** Java's `Double.toString`. */
export function doubleText(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  return javaText(value, DOUBLE);
}

/** Java's `Float.toString`. */
export function floatText(value: number): string {
  return javaText(value, FLOAT);
}

/** The digits that Java prints for a positive, finite double. */
export function decimalOf(value: number): Decimal {
  return digitsOf(value, DOUBLE);
}

function javaText(value: number, precision: Precision): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const sign = value < 0 ? '-' : '';
  const { digits, point } = digitsOf(Math.abs(value), precision);
  if (point > 7 || point < -2) return `${sign}${digits[0]}.${digits.slice(1) || '0'}E${point - 1}`;
  if (point <= 0) return `${sign}0.${'0'.repeat(-point)}${digits}`;
  return `${sign}${digits.slice(0, point).padEnd(point, '0')}.${digits.slice(point) || '0'}`;
}

// JDK 17 does not always print the shortest digits (2^31 as a float is 2.14748365E9), so JavaScript's will not do.
function digitsOf(value: number, precision: Precision): Decimal {
  view.setFloat64(0, value);
  const bits = view.getBigUint64(0);
  const biased = Number(bits >> 52n);
  const mantissa = (bits & (2n ** 52n - 1n)) | (biased === 0 ? 0n : 2n ** 52n);
  const exponent = Math.max(biased, 1) - 1075;
  const topBit = exponent + mantissa.toString(2).length - 1;
  const lastBit = Math.max(topBit - precision.bits + 1, precision.smallestExponent);
  if (Number.isInteger(value) && topBit <= 62) return integerDigits(BigInt(value), lastBit - 2);
  const isPowerOfTwo = (mantissa & (mantissa - 1n)) === 0n;
  return fractionDigits(value, mantissa, exponent, lastBit - (isPowerOfTwo ? 2 : 1));
}

function integerDigits(integer: bigint, noiseBits: number): Decimal {
  const dropped = noiseBits > 1 ? Math.floor(noiseBits * Math.log10(2)) : 0;
  const unit = 10n ** BigInt(dropped);
  return decimal((integer + unit / 2n) / unit, dropped);
}

/** Emits digits until they are within `2^marginBit` of `mantissa × 2^exponent`. */
function fractionDigits(value: number, mantissa: bigint, exponent: number, marginBit: number): Decimal {
  let power = Number(value.toExponential().split('e')[1]);
  const shift = Math.max(0, -exponent, -marginBit);
  const up = 10n ** BigInt(Math.max(0, -power));
  const unit = (10n ** BigInt(Math.max(0, power))) << BigInt(shift);
  let rest = (mantissa << BigInt(exponent + shift)) * up;
  let margin = (1n << BigInt(marginBit + shift)) * up;
  let digits = 0n;
  let mustGoOn = power < -3 || power >= 8;
  for (;;) {
    digits = digits * 10n + rest / unit;
    rest %= unit;
    const nearBelow = rest < margin;
    const nearAbove = rest + margin > unit;
    if ((nearBelow || nearAbove) && !mustGoOn) {
      const pastHalf = rest * 2n > unit || (rest * 2n === unit && digits % 2n === 1n);
      return decimal(nearAbove && (!nearBelow || pastHalf) ? digits + 1n : digits, power);
    }
    mustGoOn = false;
    rest *= 10n;
    margin *= 10n;
    power--;
  }
}

function decimal(integer: bigint, power: number): Decimal {
  const text = String(integer);
  return { digits: text.replace(/0+$/, ''), point: text.length + power };
}
