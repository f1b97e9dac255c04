import type { Run } from '../../evaluation/run.ts';
import type { ClassLibrary, Members } from '../signature.ts';
import { weekdayOf } from '../time/calendar.ts';
import { formatDate, parseDatePattern } from '../time/date-pattern.ts';
import { guessDate } from '../time/guess-date.ts';
import { checkedTime, JavaDate, timeOf, wallClockAt, type WallClock } from '../time/java-date.ts';
import { MILLISECOND, Temporal } from '../time/temporal.ts';
import { floorDiv } from './ranges.ts';

export const instantOfDate = ({ time }: JavaDate): Temporal => new Temporal('Instant', BigInt(time) * MILLISECOND);

export const dateOfInstant = ({ nanos }: Temporal, zone: string): JavaDate =>
  new JavaDate(checkedTime(floorDiv(nanos, MILLISECOND)), zone);

/** The old constructors count years from 1900, and months from 0. */
function timeOfFields(
  zone: string,
  [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0]: number[],
): number {
  return checkedTime(timeOf({ year: year + 1900, month: month + 1, day, hour, minute, second, millisecond: 0 }, zone));
}

function accessors(name: string, field: keyof WallClock, base = 0): Members {
  return {
    [`get${name}`]: ({ time, zone }: JavaDate) => wallClockAt(time, zone)[field] - base,
    [`set${name}`](date: JavaDate, value: number) {
      date.time = checkedTime(timeOf({ ...wallClockAt(date.time, date.zone), [field]: value + base }, date.zone));
    },
  };
}

export const DATE: ClassLibrary = {
  methods: {
    ...accessors('Year', 'year', 1900),
    ...accessors('Month', 'month', 1),
    ...accessors('Date', 'day'),
    ...accessors('Hours', 'hour'),
    ...accessors('Minutes', 'minute'),
    ...accessors('Seconds', 'second'),
    after: (a: JavaDate, b: JavaDate) => a.time > b.time,
    before: (a: JavaDate, b: JavaDate) => a.time < b.time,
    getDay: ({ time, zone }: JavaDate) => (weekdayOf(wallClockAt(time, zone).epochDay) + 1) % 7,
    getTime: ({ time }: JavaDate) => time,
    getTimezoneOffset: ({ time, zone }: JavaDate) => -wallClockAt(time, zone).offset / 60_000,
    setTime(date: JavaDate, time: bigint) {
      date.time = checkedTime(time);
    },
    toGMTString: ({ time }: JavaDate) => formatDate(parseDatePattern('d MMM y HH:mm:ss z'), time, 'GMT'),
    toLocaleString: ({ time, zone }: JavaDate) => formatDate(parseDatePattern('MMM d, y, h:mm:ss a'), time, zone),
    toInstant: instantOfDate,
  },
  statics: {
    new(this: Run, ...fields: number[]) {
      return new JavaDate(fields.length === 0 ? this.now() : timeOfFields(this.timeZone, fields), this.timeZone);
    },
    'new(long)'(this: Run, time: bigint) {
      return new JavaDate(checkedTime(time), this.timeZone);
    },
    'new(String)'(this: Run, text: string) {
      return new JavaDate(guessDate(text, this.timeZone), this.timeZone);
    },
    from(this: Run, instant: Temporal) {
      return dateOfInstant(instant, this.timeZone);
    },
    parse(this: Run, text: string) {
      return guessDate(text, this.timeZone);
    },
    UTC: (...fields: number[]) => timeOfFields('UTC', fields),
  },
};
