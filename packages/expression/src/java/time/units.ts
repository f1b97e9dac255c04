import { fault } from '../../diagnostics/fault.ts';
import { exactly, floorDiv, floorMod } from '../../values/ranges.ts';
import { JavaEnum } from '../../values/scalars.ts';
import { WEEKDAYS } from './calendar.ts';
import { inMonth } from './temporal-fields.ts';
import { DAY, MILLISECOND, SECOND, Temporal, type TemporalType } from './temporal.ts';

/** A constant of `ChronoUnit`. It is a number of nanoseconds, of months, or neither. */
export class Unit extends JavaEnum {
  constructor(
    label: string,
    ordinal: number,
    readonly nanos: bigint | undefined,
    readonly months: bigint | undefined,
  ) {
    super('ChronoUnit', label.replace('HalfD', 'Half_D').toUpperCase(), ordinal, label);
  }

  get isTimeBased(): boolean {
    return this.nanos !== undefined && this.nanos < DAY;
  }
}

const IN_NANOS = {
  ...{ Nanos: 1n, Micros: 1000n, Millis: MILLISECOND, Seconds: SECOND, Minutes: 60n * SECOND, Hours: 3600n * SECOND },
  ...{ HalfDays: DAY / 2n, Days: DAY, Weeks: 7n * DAY },
};
const IN_MONTHS = { Months: 1n, Years: 12n, Decades: 120n, Centuries: 1200n, Millennia: 12_000n };

export const UNITS: readonly Unit[] = [...Object.keys(IN_NANOS), ...Object.keys(IN_MONTHS), 'Eras', 'Forever'].map(
  (label, ordinal) =>
    new Unit(label, ordinal, (IN_NANOS as Record<string, bigint>)[label], (IN_MONTHS as Record<string, bigint>)[label]),
);

export const DAYS_OF_WEEK = WEEKDAYS.map((name, ordinal) => new JavaEnum('DayOfWeek', name.toUpperCase(), ordinal));

export function supports(type: TemporalType, unit: Unit): boolean {
  if (type === 'Instant') return unit.isTimeBased || unit.name === 'DAYS';
  return unit.name !== 'FOREVER' && (type === 'LocalDateTime' || !unit.isTimeBased);
}

function refuse(type: TemporalType, unit: Unit): never {
  throw fault('UnsupportedTemporalTypeException', `This cannot be done to a ${type} in ${unit.toString()}`);
}

const monthsSinceZero = ({ fields }: Temporal): bigint => BigInt(fields.year * 12 + fields.month - 1);
const eraOf = ({ fields }: Temporal): bigint => (fields.year > 0 ? 1n : 0n);

export function plus(temporal: Temporal, amount: bigint, unit: Unit): Temporal {
  const { type, nanos } = temporal;
  if (!supports(type, unit)) refuse(type, unit);
  if (unit.nanos !== undefined) return new Temporal(type, nanos + amount * unit.nanos);
  if (unit.months === undefined) return amount === 0n ? temporal : inOtherEra(temporal, eraOf(temporal) + amount);
  const months = monthsSinceZero(temporal) + amount * unit.months;
  return inMonth(temporal, Number(floorDiv(months, 12n)), Number(floorMod(months, 12n)) + 1);
}

function inOtherEra(temporal: Temporal, era: bigint): Temporal {
  if (era !== 0n && era !== 1n) throw fault('DateTimeException', 'There are only two eras');
  return inMonth(temporal, 1 - temporal.fields.year, temporal.fields.month);
}

/** `LocalDate.from` and its kin, which can drop a time but not make one up. */
export function asType(type: TemporalType, value: Temporal | JavaEnum): Temporal {
  if (value instanceof Temporal && value.type === type) return value;
  if (value instanceof Temporal && type === 'LocalDate' && value.type === 'LocalDateTime') {
    return new Temporal(type, value.nanos - value.nanoOfDay);
  }
  throw fault('DateTimeException', `There is no way from ${value.className} to ${type}`);
}

/** Whole units, rounded towards zero. */
export function between(unit: Unit, start: Temporal, other: Temporal): bigint {
  const end = asType(start.type, other);
  if (!supports(start.type, unit)) refuse(start.type, unit);
  if (unit.nanos !== undefined) return exactly((end.nanos - start.nanos) / unit.nanos, 64);
  if (unit.months === undefined) return eraOf(end) - eraOf(start);
  // A last day counts only when its time has been reached.
  const wholeDays = new Temporal(start.type, start.nanos + ((end.nanos - start.nanos) / DAY) * DAY);
  const position = (temporal: Temporal): bigint => monthsSinceZero(temporal) * 32n + BigInt(temporal.fields.day);
  return (position(wholeDays) - position(start)) / 32n / unit.months;
}

export function truncatedTo({ type, nanos }: Temporal, unit: Unit): Temporal {
  if (unit.nanos === undefined || unit.nanos > DAY) return refuse(type, unit);
  return new Temporal(type, nanos - floorMod(nanos, unit.nanos));
}
