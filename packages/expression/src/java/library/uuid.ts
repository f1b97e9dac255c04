import { fault, quote } from '../../diagnostics/fault.ts';
import { spend } from '../../evaluation/budget.ts';
import type { Run } from '../../evaluation/run.ts';
import { md5 } from '../../formats/md5.ts';
import type { JavaArray } from '../../values/containers.ts';
import { longHash } from '../../values/object-methods.ts';
import { JavaObject, type Value } from '../../values/value.ts';
import { parseInteger } from '../number-conversion.ts';
import type { ClassLibrary } from '../signature.ts';
import { bytesOf } from './charsets.ts';
import { illegalArgument } from './ranges.ts';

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
