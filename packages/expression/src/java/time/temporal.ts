import { fault } from '../../diagnostics/fault.ts';
import { spend } from '../../diagnostics/limits.ts';
import { long } from '../../values/numbers.ts';
import { longHash } from '../../values/object-methods.ts';
import { floorDiv, floorMod } from '../../values/ranges.ts';
import { JavaObject, type Value } from '../../values/value.ts';
import { type CivilDate, civilDateOf, epochDayOf, padded } from './calendar.ts';
import { clockText, timeOfDay, type WallClock } from './java-date.ts';

export const MILLISECOND = 1_000_000n;
export const SECOND = 1000n * MILLISECOND;
export const DAY = 86_400n * SECOND;

const MAX_YEAR = 999_999_999;
const EARLIEST = BigInt(epochDayOf(-MAX_YEAR, 1, 1)) * DAY;
const LATEST = BigInt(epochDayOf(MAX_YEAR + 1, 1, 1)) * DAY - 1n;

export type TemporalType = 'LocalDate' | 'LocalDateTime' | 'Instant';

/** A value of `java.time`. All three are nanoseconds since 1970: a local one as if its zone were UTC. */
export class Temporal extends JavaObject {
  constructor(
    readonly type: TemporalType,
    readonly nanos: bigint,
  ) {
    super();
    spend(100);
    if (nanos < EARLIEST || nanos > LATEST) throw fault('DateTimeException', `The ${type} is out of range`);
  }

  get className(): string {
    return this.type;
  }

  get epochDay(): number {
    return Number(floorDiv(this.nanos, DAY));
  }

  get nanoOfDay(): bigint {
    return floorMod(this.nanos, DAY);
  }

  get nano(): number {
    return Number(floorMod(this.nanos, SECOND));
  }

  get fields(): WallClock {
    return { ...civilDateOf(this.epochDay), ...timeOfDay(Number(this.nanoOfDay / MILLISECOND)) };
  }

  /** Orca's mapper writes an instant as milliseconds, and the others as a list of their fields. */
  serialise(): Value {
    if (this.type === 'Instant') return long(floorDiv(this.nanos, MILLISECOND));
    const { year, month, day, hour, minute, second, millisecond } = this.fields;
    if (this.type === 'LocalDate') return [year, month, day];
    return [year, month, day, hour, minute, ...(this.nano > 0 ? [second, millisecond] : second > 0 ? [second] : [])];
  }

  override toString(): string {
    const { fields, nano } = this;
    if (this.type === 'LocalDate') return dateText(fields);
    const time = clockText(fields) + (nano > 0 ? `.${padded(nano, 9).replace(/(000)+$/, '')}` : '');
    return `${dateText(fields)}T${this.type === 'Instant' ? `${time}Z` : time.replace(/:00$/, '')}`;
  }

  override equals(other: Value): boolean {
    return this.compareTo(other) === 0;
  }

  override hashCode(): number {
    if (this.type === 'Instant') return (longHash(floorDiv(this.nanos, SECOND)) + Math.imul(51, this.nano)) | 0;
    const { year, month, day } = this.fields;
    return (year & 0xfffff800) ^ ((year << 11) + (month << 6) + day) ^ longHash(this.nanoOfDay);
  }

  /** Dates differ by their first field that does, as Java's do. */
  override compareTo(other: Value): number | undefined {
    if (!(other instanceof Temporal) || other.type !== this.type) return undefined;
    const order = Math.sign(Number(this.nanos - other.nanos));
    if (this.type === 'Instant') {
      return floorDiv(this.nanos, SECOND) === floorDiv(other.nanos, SECOND) ? this.nano - other.nano : order;
    }
    const [a, b] = [this.fields, other.fields];
    return a.year - b.year || a.month - b.month || a.day - b.day || order;
  }
}

function dateText({ year, month, day }: CivilDate): string {
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  return `${sign}${padded(Math.abs(year), 4)}-${padded(month, 2)}-${padded(day, 2)}`;
}
