import { unsupported } from '../../diagnostics/fault.ts';
import { spend } from '../../diagnostics/limits.ts';
import type { Run } from '../../model/run.ts';
import type { ClassLibrary } from '../../model/signature.ts';
import type { JavaArray } from '../../values/containers.ts';
import { NumberBox } from '../../values/numbers.ts';
import { illegalArgument } from '../../values/ranges.ts';
import { JavaObject, type Value } from '../../values/value.ts';

const MULTIPLIER = 0x5deece66dn;

/** The generator that `java.util.Random` specifies, so that a seed gives the numbers that Orca gets. */
class Random extends JavaObject {
  private state = 0n;
  spareGaussian: number | undefined = undefined;

  get className(): string {
    return 'Random';
  }

  serialise(): Value {
    throw unsupported('a Random as JSON');
  }

  seed(seed: bigint): this {
    this.state = BigInt.asUintN(48, seed ^ MULTIPLIER);
    this.spareGaussian = undefined;
    return this;
  }

  bits(count: number): number {
    spend(20);
    this.state = BigInt.asUintN(48, this.state * MULTIPLIER + 11n);
    return Number(this.state >> BigInt(48 - count)) | 0;
  }
}

const anyInt = (random: Random): bigint => BigInt(random.bits(32));
const anyLong = (random: Random): bigint => BigInt.asIntN(64, (anyInt(random) << 32n) + anyInt(random));
const unitDouble = (random: Random): number => (random.bits(26) * 2 ** 27 + random.bits(27)) / 2 ** 53;
const unitFloat = (random: Random): number => random.bits(24) / 2 ** 24;

function checkBounds(origin: number | bigint, bound: number | bigint): void {
  if (!(origin < bound) || Number(bound) - Number(origin) === Infinity)
    illegalArgument(`The bound must be above ${origin}`);
}

function intBelow(random: Random, bound: number): number {
  checkBounds(0, bound);
  if ((bound & (bound - 1)) === 0) return Math.floor((random.bits(31) / 2 ** 31) * bound);
  for (;;) {
    const drawn = random.bits(31);
    if (drawn - (drawn % bound) + bound <= 2 ** 31) return drawn % bound;
  }
}

function integerWithin(draw: () => bigint, bits: number, origin: bigint, bound: bigint): bigint {
  checkBounds(origin, bound);
  const size = bound - origin;
  const half = 1n << BigInt(bits - 1);
  if ((size & (size - 1n)) === 0n) return origin + (draw() & (size - 1n));
  for (;;) {
    const drawn = size < half ? BigInt.asUintN(bits, draw()) >> 1n : draw();
    if (size >= half && drawn >= origin && drawn < bound) return drawn;
    if (size < half && drawn - (drawn % size) + size <= half) return origin + (drawn % size);
  }
}

const scaled =
  (draw: (random: Random) => number, round: (value: number) => number) =>
  (random: Random, ...bounds: number[]): number => {
    const [origin = 0, bound = 1] = bounds.length === 1 ? [0, ...bounds] : bounds;
    checkBounds(origin, bound);
    return round(draw(random) * round(bound - origin)) + origin;
  };

function nextGaussian(random: Random): number {
  const spare = random.spareGaussian;
  random.spareGaussian = undefined;
  if (spare !== undefined) return spare;
  for (;;) {
    const [x, y] = [2 * unitDouble(random) - 1, 2 * unitDouble(random) - 1];
    const square = x * x + y * y;
    if (square >= 1 || square === 0) continue;
    const scale = Math.sqrt((-2 * Math.log(square)) / square);
    random.spareGaussian = y * scale;
    return x * scale;
  }
}

function nextBytes(random: Random, { items }: JavaArray): void {
  for (let at = 0, word = 0; at < items.length; at++) {
    word = at % 4 === 0 ? random.bits(32) : word >> 8;
    items[at] = new NumberBox('Byte', (word << 24) >> 24);
  }
}

export const RANDOM: ClassLibrary = {
  methods: {
    isDeprecated: () => false,
    nextBoolean: (random: Random) => random.bits(1) === 1,
    nextBytes,
    nextDouble: scaled(unitDouble, Number),
    nextFloat: scaled(unitFloat, Math.fround),
    'nextGaussian()': nextGaussian,
    'nextInt()': anyInt,
    'nextInt(int)': intBelow,
    'nextInt(int,int)': (random: Random, origin: number, bound: number) =>
      integerWithin(() => anyInt(random), 32, BigInt(origin), BigInt(bound)),
    'nextLong()': anyLong,
    'nextLong(long)': (random: Random, bound: bigint) => integerWithin(() => anyLong(random), 64, 0n, bound),
    'nextLong(long,long)': (random: Random, origin: bigint, bound: bigint) =>
      integerWithin(() => anyLong(random), 64, origin, bound),
    setSeed: (random: Random, seed: bigint) => random.seed(seed),
  },
  statics: {
    new(this: Run, seed = BigInt(Math.floor(this.random() * 2 ** 48))) {
      return new Random().seed(seed);
    },
  },
};
