import { fault, quote } from '../../diagnostics/fault.ts';
import { spend } from '../../diagnostics/limits.ts';
import type { Run } from '../../model/run.ts';
import type { ClassLibrary } from '../../model/signature.ts';
import type { JavaArray } from '../../values/containers.ts';
import { longHash } from '../../values/object-methods.ts';
import { illegalArgument } from '../../values/ranges.ts';
import { JavaObject, type Value } from '../../values/value.ts';
import { parseInteger } from '../number-conversion.ts';
import { bytesOf } from './charsets.ts';

const SHIFTS = [7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21];

/** MD5 (RFC 1321), for name-based UUIDs. A browser has none, and its other digests are asynchronous. */
function md5(bytes: Uint8Array): Uint8Array {
  const padded = new Uint8Array((Math.floor((bytes.length + 8) / 64) + 1) * 64);
  const input = new DataView(padded.buffer);
  padded.set(bytes);
  padded[bytes.length] = 0x80;
  input.setBigUint64(padded.length - 8, BigInt(bytes.length * 8), true);
  let state = [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476];
  for (let block = 0; block < padded.length; block += 64) {
    let [a = 0, b = 0, c = 0, d = 0] = state;
    for (let step = 0; step < 64; step++) {
      const round = step >> 4;
      const mixed = [(b & c) | (~b & d), (d & b) | (~d & c), b ^ c ^ d, c ^ (b | ~d)][round] ?? 0;
      const word = ([step, 5 * step + 1, 3 * step + 5, 7 * step][round] ?? 0) % 16;
      const sum =
        (a + mixed + Math.floor(Math.abs(Math.sin(step + 1)) * 2 ** 32) + input.getInt32(block + 4 * word, true)) | 0;
      const shift = SHIFTS[round * 4 + (step % 4)] ?? 0;
      [a, b, c, d] = [d, (b + ((sum << shift) | (sum >>> (32 - shift)))) | 0, b, c];
    }
    state = [a, b, c, d].map((word, index) => (word + (state[index] ?? 0)) | 0);
  }
  return Uint8Array.from(state.flatMap((word) => [word, word >> 8, word >> 16, word >> 24]));
}

const GROUP_BITS = [32, 16, 16, 16, 48];

class Uuid extends JavaObject {
  constructor(readonly bits: bigint) {
    super();
  }

  get className(): string {
    return 'UUID';
  }

  get high(): bigint {
    return BigInt.asIntN(64, this.bits >> 64n);
  }

  get low(): bigint {
    return BigInt.asIntN(64, this.bits);
  }

  /** So many bits, from a position counted from the right. */
  field(position: number, length: number): bigint {
    return BigInt.asUintN(length, this.bits >> BigInt(position));
  }

  serialise(): Value {
    return this.toString();
  }

  override toString(): string {
    return this.bits
      .toString(16)
      .padStart(32, '0')
      .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  }

  override equals(other: Value): boolean {
    return this.compareTo(other) === 0;
  }

  override hashCode(): number {
    return longHash(this.high ^ this.low);
  }

  override compareTo(other: Value): number | undefined {
    return other instanceof Uuid ? Math.sign(Number(this.high - other.high || this.low - other.low)) : undefined;
  }
}

/** Java accepts groups that are too short, so `1-2-3-4-5` is a UUID. */
export function parseUuid(text: string): Uuid {
  const groups = text.split('-');
  if (groups.length !== GROUP_BITS.length || text.length > 36) illegalArgument(`${quote(text)} is not a UUID`);
  const append = (bits: bigint, length: number, index: number): bigint =>
    (bits << BigInt(length)) | BigInt.asUintN(length, parseInteger(groups[index] ?? '', 16, 64));
  return new Uuid(GROUP_BITS.reduce(append, 0n));
}

function withVersion(version: bigint, bytes: readonly number[]): Uuid {
  const bits = bytes.reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  return new Uuid((bits & ~(0xfn << 76n) & ~(3n << 62n)) | (version << 76n) | (2n << 62n));
}

const ofVersionOne = (read: (uuid: Uuid) => bigint) => (uuid: Uuid) => {
  if (uuid.field(76, 4) === 1n) return read(uuid);
  throw fault('UnsupportedOperationException', 'The UUID is not based on time');
};

export const UUID: ClassLibrary = {
  methods: {
    getMostSignificantBits: ({ high }: Uuid) => high,
    getLeastSignificantBits: ({ low }: Uuid) => low,
    version: (uuid: Uuid) => uuid.field(76, 4),
    variant: (uuid: Uuid) => [0, 0, 0, 0, 2, 2, 6, 7][Number(uuid.field(61, 3))],
    timestamp: ofVersionOne((uuid) => (uuid.field(64, 12) << 48n) | (uuid.field(80, 16) << 32n) | uuid.field(96, 32)),
    clockSequence: ofVersionOne((uuid) => uuid.field(48, 14)),
    node: ofVersionOne((uuid) => uuid.field(0, 48)),
  },
  statics: {
    new: (high: bigint, low: bigint) => new Uuid((BigInt.asUintN(64, high) << 64n) | BigInt.asUintN(64, low)),
    fromString: parseUuid,
    nameUUIDFromBytes(name: JavaArray) {
      spend(500 + name.items.length * 10);
      return withVersion(3n, [...md5(bytesOf(name))]);
    },
    randomUUID(this: Run) {
      spend(200);
      return withVersion(
        4n,
        Array.from({ length: 16 }, () => Math.floor(this.random() * 256)),
      );
    },
  },
};
