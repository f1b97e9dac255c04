import { fault } from '../../diagnostics/fault.ts';
import type { Run } from '../../model/run.ts';
import type { ClassLibrary, Members } from '../../model/signature.ts';
import { exactly, floorDiv, floorMod } from '../../values/ranges.ts';
import { enumConstant, type JavaEnum } from '../../values/scalars.ts';
import { epochDayOf, monthLength, weekdayOf, yearLength } from '../time/calendar.ts';
import { dateNanos, inMonth, parseTemporal, timeNanos, within } from '../time/temporal-fields.ts';
import { DAY, MILLISECOND, SECOND, Temporal, type TemporalType } from '../time/temporal.ts';
import { asType, between, DAYS_OF_WEEK, plus, supports, truncatedTo, type Unit, UNITS } from '../time/units.ts';
import { offsetAt } from '../time/zones.ts';
import { ENUM_METHODS } from './scalars.ts';

const instant = (nanos: bigint): Temporal => new Temporal('Instant', nanos);
const dateTime = (nanos: bigint): Temporal => new Temporal('LocalDateTime', nanos);
const date = (nanos: bigint): Temporal => new Temporal('LocalDate', nanos - floorMod(nanos, DAY));

const offsetOf = (zone: string, nanos = 0n): bigint =>
  BigInt(offsetAt(zone, Number(nanos / MILLISECOND))) * MILLISECOND;
const dayOfWeek = (temporal: Temporal): JavaEnum | undefined => DAYS_OF_WEEK[weekdayOf(temporal.epochDay)];
const dayOfYear = ({ epochDay, fields }: Temporal): number => epochDay - epochDayOf(fields.year, 1, 1) + 1;
const moved = ({ type, nanos }: Temporal, days: number): Temporal => new Temporal(type, nanos + BigInt(days) * DAY);

function withDayOfYear(temporal: Temporal, day: number): Temporal {
  return moved(temporal, within('day', day, 1, yearLength(temporal.fields.year)) - dayOfYear(temporal));
}

/** `with`. The adjusters of `TemporalAdjusters` are out of reach, which leaves dates and days of the week. */
function adjusted(temporal: Temporal, adjuster: Temporal | JavaEnum): Temporal {
  if (adjuster.className === temporal.type) return adjuster as Temporal;
  if (temporal.type !== 'Instant' && !(adjuster instanceof Temporal)) {
    return moved(temporal, adjuster.ordinal - weekdayOf(temporal.epochDay));
  }
  if (temporal.type === 'LocalDateTime' && adjuster.className === 'LocalDate') {
    return dateTime((adjuster as Temporal).nanos + temporal.nanoOfDay);
  }
  throw fault('UnsupportedTemporalTypeException', `${adjuster.className} cannot adjust ${temporal.type}`);
}

const withTime = (position: number) => (temporal: Temporal, value: number) => {
  const { hour, minute, second } = temporal.fields;
  return dateTime(
    temporal.nanos - temporal.nanoOfDay + timeNanos(...[hour, minute, second, temporal.nano].with(position, value)),
  );
};

/** The three classes share one table: each has only those of the methods that its signatures list. */
const METHODS: Members = {
  ...Object.fromEntries(
    UNITS.flatMap((unit) => [
      [`plus${unit.toString()}`, (temporal: Temporal, amount: bigint) => plus(temporal, amount, unit)],
      [`minus${unit.toString()}`, (temporal: Temporal, amount: bigint) => plus(temporal, -amount, unit)],
    ]),
  ),
  'plus(long,TemporalUnit)': plus,
  'minus(long,TemporalUnit)': (temporal: Temporal, amount: bigint, unit: Unit) => plus(temporal, -amount, unit),
  'isSupported(TemporalUnit)': ({ type }: Temporal, unit: Unit) => supports(type, unit),
  'with(TemporalAdjuster)': adjusted,
  until: (start: Temporal, end: Temporal, unit: Unit) => between(unit, start, end),
  truncatedTo,
  isAfter: (a: Temporal, b: Temporal) => a.nanos > b.nanos,
  isBefore: (a: Temporal, b: Temporal) => a.nanos < b.nanos,
  isEqual: (a: Temporal, b: Temporal) => a.nanos === b.nanos,
  getYear: ({ fields }: Temporal) => fields.year,
  getMonthValue: ({ fields }: Temporal) => fields.month,
  getDayOfMonth: ({ fields }: Temporal) => fields.day,
  getDayOfWeek: dayOfWeek,
  getDayOfYear: dayOfYear,
  getHour: ({ fields }: Temporal) => fields.hour,
  getMinute: ({ fields }: Temporal) => fields.minute,
  getSecond: ({ fields }: Temporal) => fields.second,
  getNano: ({ nano }: Temporal) => nano,
  getEpochSecond: ({ nanos }: Temporal) => floorDiv(nanos, SECOND),
  isLeapYear: ({ fields }: Temporal) => yearLength(fields.year) === 366,
  lengthOfMonth: ({ fields }: Temporal) => monthLength(fields.year, fields.month),
  lengthOfYear: ({ fields }: Temporal) => yearLength(fields.year),
  withYear: (temporal: Temporal, year: number) => inMonth(temporal, year, temporal.fields.month),
  withMonth: (temporal: Temporal, month: number) => inMonth(temporal, temporal.fields.year, month),
  withDayOfMonth: ({ type, fields, nanoOfDay }: Temporal, day: number) =>
    new Temporal(type, dateNanos(fields.year, fields.month, day) + nanoOfDay),
  withDayOfYear,
  withHour: withTime(0),
  withMinute: withTime(1),
  withSecond: withTime(2),
  withNano: withTime(3),
  atStartOfDay: ({ nanos }: Temporal) => dateTime(nanos),
  atTime: ({ nanos }: Temporal, ...time: number[]) => dateTime(nanos + timeNanos(...time)),
  'atTime(LocalTime)': ({ nanos }: Temporal, time: Temporal) => dateTime(nanos + time.nanoOfDay),
  toLocalDate: ({ nanos }: Temporal) => date(nanos),
  toEpochDay: ({ epochDay }: Temporal) => epochDay,
  toEpochMilli: ({ nanos }: Temporal) => exactly(floorDiv(nanos, MILLISECOND), 64),
  'toEpochSecond(ZoneOffset)': ({ nanos }: Temporal, zone: string) => floorDiv(nanos - offsetOf(zone), SECOND),
  toEpochSecond: ({ nanos }: Temporal, time: Temporal, zone: string) =>
    (nanos + time.nanoOfDay - offsetOf(zone)) / SECOND,
  toInstant: ({ nanos }: Temporal, zone: string) => instant(nanos - offsetOf(zone)),
};

function temporalClass(type: TemporalType, make: (nanos: bigint) => Temporal, own: Members): ClassLibrary {
  const inZone = (nanos: bigint, zone: string): Temporal =>
    make(type === 'Instant' ? nanos : nanos + offsetOf(zone, nanos));
  function now(this: Run, zone = this.timeZone): Temporal {
    return inZone(BigInt(this.now()) * MILLISECOND, zone);
  }
  const statics: Members = {
    'now()': now,
    'now(ZoneId)': now,
    'parse(CharSequence)': (text: string) => parseTemporal(type, text),
    from: (value: Temporal | JavaEnum) => asType(type, value),
    ofInstant: ({ nanos }: Temporal, zone: string) => inZone(nanos, zone),
  };
  return { methods: METHODS, statics: { ...statics, ...own } };
}

export const LOCAL_DATE = temporalClass('LocalDate', date, {
  of: (year: number, month: number, day: number) => date(dateNanos(year, month, day)),
  ofEpochDay: (days: bigint) => date(days * DAY),
  ofYearDay: (year: number, day: number) => withDayOfYear(date(dateNanos(year, 1, 1)), day),
});

export const LOCAL_DATE_TIME = temporalClass('LocalDateTime', dateTime, {
  of: (year: number, month: number, day: number, ...time: number[]) =>
    dateTime(dateNanos(year, month, day) + timeNanos(...time)),
  'of(LocalDate,LocalTime)': ({ nanos }: Temporal, time: Temporal) => dateTime(nanos + time.nanoOfDay),
  ofEpochSecond: (seconds: bigint, nano: number, zone: string) =>
    dateTime(seconds * SECOND + timeNanos(0, 0, 0, nano) + offsetOf(zone)),
});

export const INSTANT = temporalClass('Instant', instant, {
  ofEpochMilli: (milliseconds: bigint) => instant(milliseconds * MILLISECOND),
  ofEpochSecond: (seconds: bigint, nanos = 0n) => instant(seconds * SECOND + nanos),
});

const laterDay = ({ ordinal }: JavaEnum, days: bigint): JavaEnum | undefined =>
  DAYS_OF_WEEK[Number(floorMod(BigInt(ordinal) + days, 7n))];

export const DAY_OF_WEEK: ClassLibrary = {
  methods: {
    ...ENUM_METHODS,
    getValue: ({ ordinal }: JavaEnum) => ordinal + 1,
    plus: laterDay,
    minus: (day: JavaEnum, days: bigint) => laterDay(day, -days),
    getDisplayName({ ordinal }: JavaEnum, style: string, locale: string) {
      const weekday = style.replace('_STANDALONE', '').replace('FULL', 'long').toLowerCase() as 'long';
      // 5 January 1970 was a Monday.
      return new Intl.DateTimeFormat(locale, { weekday, timeZone: 'UTC' }).format(Date.UTC(1970, 0, 5 + ordinal));
    },
  },
  statics: {
    from: (value: Temporal | JavaEnum) => (value instanceof Temporal ? dayOfWeek(asType('LocalDate', value)) : value),
    of: (value: number) => DAYS_OF_WEEK[within('day of the week', value, 1, 7) - 1],
    valueOf: (name: string) => enumConstant(DAYS_OF_WEEK, name),
    values: () => [...DAYS_OF_WEEK],
  },
};

export const CHRONO_UNIT: ClassLibrary = {
  methods: {
    ...ENUM_METHODS,
    between,
    isDateBased: (unit: Unit) => supports('LocalDate', unit),
    isDurationEstimated: (unit: Unit) => !unit.isTimeBased,
    isSupportedBy: (unit: Unit, { type }: Temporal) => supports(type, unit),
    isTimeBased: (unit: Unit) => unit.isTimeBased,
  },
  statics: { valueOf: (name: string) => enumConstant(UNITS, name), values: () => [...UNITS] },
};
