import { fault } from '../../diagnostics/fault.ts';
import type { ClassLibrary, Members } from '../../model/signature.ts';
import { divisor, doubleValue, exactValue, intValue, type JavaNumber, longValue } from '../../values/numbers.ts';
import { longHash } from '../../values/object-methods.ts';
import { checkRange, exactly } from '../../values/ranges.ts';
import { decodeInteger, parseInteger } from '../number-conversion.ts';

type Integral = number | bigint;

/** What every number has. The method's return type does the narrowing. */
export const NUMBER_METHODS: Members = {
  byteValue: intValue,
  shortValue: intValue,
  intValue,
  longValue,
  floatValue: doubleValue,
  doubleValue,
};

const order = (a: Integral, b: Integral): number => Number(a > b) - Number(a < b);
const inRadix = (value: Integral, radix = 10): string => value.toString(radix >= 2 && radix <= 36 ? radix : 10);
const onesIn = (binary: string): number => binary.replaceAll('0', '').length;

function parser(bits: number, unsigned: boolean): (text: string, ...rest: number[]) => bigint {
  return (text, ...rest) => {
    const [start = 0, end = 0, radix = 10] = rest.length === 3 ? rest : [0, text.length, ...rest];
    checkRange(start, end, text.length, 'IndexOutOfBoundsException');
    return parseInteger(text.slice(start, end), radix, bits, unsigned);
  };
}

/** The static methods that see an integer as its bits. */
function bitMethods(bits: number): Members {
  const unsigned = (value: Integral): bigint => BigInt.asUintN(bits, BigInt(value));
  const signed = (value: bigint): bigint => BigInt.asIntN(bits, value);
  const binary = (value: Integral): string => unsigned(value).toString(2).padStart(bits, '0');
  const fromBinary = (digits: string[]): bigint => signed(BigInt(`0b${digits.join('')}`));
  const rotateLeft = (value: Integral, by: number): bigint =>
    fromBinary([binary(value).slice(by & (bits - 1)), binary(value).slice(0, by & (bits - 1))]);
  const leadingZeros = (value: Integral): number => `${binary(value)}1`.indexOf('1');
  return {
    bitCount: (value: Integral) => onesIn(binary(value)),
    compareUnsigned: (a: Integral, b: Integral) =>
      bits < 32 ? unsigned(a) - unsigned(b) : order(unsigned(a), unsigned(b)),
    divideUnsigned: (a: Integral, b: Integral) => signed(unsigned(a) / divisor(unsigned(b))),
    remainderUnsigned: (a: Integral, b: Integral) => signed(unsigned(a) % divisor(unsigned(b))),
    highestOneBit: (value: Integral) => signed(1n << BigInt(bits - 1 - leadingZeros(value))),
    lowestOneBit: (value: Integral) => signed(BigInt(value) & -BigInt(value)),
    numberOfLeadingZeros: leadingZeros,
    numberOfTrailingZeros: (value: Integral) => bits - 1 - binary(value).lastIndexOf('1'),
    reverse: (value: Integral) => fromBinary([...binary(value)].reverse()),
    reverseBytes: (value: Integral) => fromBinary(binary(value).match(/.{8}/g)?.reverse() ?? []),
    rotateLeft,
    rotateRight: (value: Integral, by: number) => rotateLeft(value, -by),
    toBinaryString: (value: Integral) => unsigned(value).toString(2),
    toOctalString: (value: Integral) => unsigned(value).toString(8),
    toHexString: (value: Integral) => unsigned(value).toString(16),
    toUnsignedInt: unsigned,
    toUnsignedLong: unsigned,
    toUnsignedString: (value: Integral, radix?: number) => inRadix(unsigned(value), radix),
  };
}

/** Byte, Short, Integer or Long. `name` is as in `parseInt`. */
export function integerClass(name: string, bits: number): ClassLibrary {
  const parse = parser(bits, false);
  const valueOf = (value: string | Integral, radix = 10): Integral =>
    typeof value === 'string' ? parse(value, radix) : value;
  const compare = (a: Integral, b: Integral): number => (bits < 32 ? Number(a) - Number(b) : order(a, b));
  return {
    methods: { ...NUMBER_METHODS, compareTo: (a: JavaNumber, b: JavaNumber) => compare(exactValue(a), exactValue(b)) },
    statics: {
      ...bitMethods(bits),
      new: valueOf,
      valueOf,
      [`parse${name}`]: parse,
      [`parseUnsigned${name}`]: parser(bits, true),
      decode: (text: string) => decodeInteger(text, bits),
      compare,
      hashCode: (value: Integral) => (typeof value === 'bigint' ? longHash(value) : value),
      max: (a: Integral, b: Integral) => (a > b ? a : b),
      min: (a: Integral, b: Integral) => (a < b ? a : b),
      signum: (value: Integral) => order(value, 0),
      sum: (a: Integral, b: Integral) => BigInt(a) + BigInt(b),
      toString: inRadix,
    },
  };
}

/** The bits in which a number differs from its sign. */
function magnitudeBits(number: JavaNumber): string {
  const value = exactValue(number);
  return (value < 0n ? ~value : value).toString(2).replace(/^0/, '');
}

export const BIG_INTEGER: ClassLibrary = {
  methods: {
    ...NUMBER_METHODS,
    bitCount: (number: JavaNumber) => onesIn(magnitudeBits(number)),
    bitLength: (number: JavaNumber) => magnitudeBits(number).length,
    intValueExact: (number: JavaNumber) => exactly(exactValue(number), 32),
    longValueExact: (number: JavaNumber) => exactly(exactValue(number), 64),
    signum: (number: JavaNumber) => order(exactValue(number), 0),
    testBit(number: JavaNumber, bit: number) {
      if (bit < 0) throw fault('ArithmeticException', 'The number of a bit cannot be negative');
      return ((exactValue(number) >> BigInt(bit)) & 1n) === 1n;
    },
    toString: (number: JavaNumber, radix?: number) => inRadix(exactValue(number), radix),
  },
};
