import { unsupported } from '../../diagnostics/fault.ts';
import { longHash } from '../../values/object-methods.ts';
import { long } from '../../values/numbers.ts';
import { JavaObject, type Value } from '../../values/value.ts';
import { DAY_MS, legacyDateOf, legacyEpochDayOf, modulo, MONTHS, padded, weekdayOf, WEEKDAYS } from './calendar.ts';
import { instantOf, offsetAt, zoneName } from './zones.ts';

/** A moment as a wall clock shows it. */
export interface WallClock {
  year: number;
  /** From 1. */
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  millisecond: number;
}

export function wallClockAt(time: number, zone: string): WallClock & { epochDay: number; offset: number } {
  const offset = offsetAt(zone, time);
  const epochDay = Math.floor((time + offset) / DAY_MS);
  return { ...legacyDateOf(epochDay), ...timeOfDay(modulo(time + offset, DAY_MS)), epochDay, offset };
}

export function timeOfDay(milliseconds: number): Omit<WallClock, 'year' | 'month' | 'day'> {
  const seconds = Math.floor(milliseconds / 1000);
  const minutes = Math.floor(seconds / 60);
  return {
    hour: Math.floor(minutes / 60),
    minute: minutes % 60,
    second: seconds % 60,
    millisecond: milliseconds % 1000,
  };
}

/** A field out of its range carries over, so 30 February is in March. */
export function timeOf({ year, month, day, hour, minute, second, millisecond }: WallClock, zone: string): number {
  const sinceMidnight = ((hour * 60 + minute) * 60 + second) * 1000 + millisecond;
  const epochDay = legacyEpochDayOf(year, month, day + Math.floor(sinceMidnight / DAY_MS));
  return instantOf(zone, epochDay * DAY_MS + modulo(sinceMidnight, DAY_MS));
}

export function checkedTime(time: bigint | number): number {
  if (Number.isSafeInteger(Number(time))) return Number(time);
  throw unsupported('a Date more than 285,000 years away');
}

export const clockText = ({ hour, minute, second }: Pick<WallClock, 'hour' | 'minute' | 'second'>): string =>
  [hour, minute, second].map((part) => padded(part, 2)).join(':');

/** There is no year 0: before 1 AD comes 1 BC. */
export const yearOfEra = (year: number): number => (year > 0 ? year : 1 - year);

/** `java.util.Date`. */
export class JavaDate extends JavaObject {
  constructor(
    public time: number,
    /** The JVM's zone, in which it prints. */
    readonly zone: string,
  ) {
    super();
  }

  get className(): string {
    return 'Date';
  }

  serialise(): Value {
    return long(this.time);
  }

  override toString(): string {
    const clock = wallClockAt(this.time, this.zone);
    const names = [WEEKDAYS[weekdayOf(clock.epochDay)], MONTHS[clock.month - 1]].map((name) => name?.slice(0, 3));
    return [
      ...names,
      padded(clock.day, 2),
      clockText(clock),
      zoneName(this.zone, this.time),
      yearOfEra(clock.year),
    ].join(' ');
  }

  override equals(other: Value): boolean {
    return this.compareTo(other) === 0;
  }

  override hashCode(): number {
    return longHash(BigInt(this.time));
  }

  override compareTo(other: Value): number | undefined {
    return other instanceof JavaDate ? Math.sign(this.time - other.time) : undefined;
  }
}
