import { unsupported } from '../../diagnostics/fault.ts';
import type { Run } from '../../model/run.ts';
import type { ClassLibrary } from '../../model/signature.ts';
import { isNumber, longValue } from '../../values/numbers.ts';
import { hashCode } from '../../values/object-methods.ts';
import { illegalArgument } from '../../values/ranges.ts';
import { describe } from '../../values/type-names.ts';
import { JavaObject, type Value } from '../../values/value.ts';
import { formatDate, parseDatePattern, type PatternPart } from '../time/date-pattern.ts';
import { checkedTime, JavaDate, timeOf, wallClockAt } from '../time/java-date.ts';
import { parseDate } from '../time/parse-date.ts';

class DateFormat extends JavaObject {
  parts: PatternPart[];
  lenient = true;
  centuryStart: number | undefined = undefined;

  constructor(
    public pattern: string,
    public zone: string,
  ) {
    super();
    this.parts = parseDatePattern(pattern);
  }

  get className(): string {
    return 'SimpleDateFormat';
  }

  serialise(): Value {
    throw unsupported('a SimpleDateFormat as JSON');
  }

  override toString(): string {
    return `java.text.SimpleDateFormat@${(this.hashCode() >>> 0).toString(16)}`;
  }

  override equals(other: Value): boolean {
    return other instanceof DateFormat && other.pattern === this.pattern && other.zone === this.zone;
  }

  override hashCode(): number {
    return hashCode(this.pattern);
  }
}

/** Unless it is set, eighty years ago. */
function centuryStartOf({ centuryStart, zone }: DateFormat, run: Run): number {
  if (centuryStart !== undefined) return centuryStart;
  const now = wallClockAt(run.now(), zone);
  return timeOf({ ...now, year: now.year - 80 }, zone);
}

function applyPattern(format: DateFormat, pattern: string): void {
  format.parts = parseDatePattern(pattern);
  format.pattern = pattern;
}

function create(this: Run, pattern = 'M/d/yy, h:mm a', locale = 'en'): DateFormat {
  if (locale !== 'en' && locale !== 'en-US') throw unsupported(`dates in the locale ${locale}`);
  return new DateFormat(pattern, this.timeZone);
}

export const SIMPLE_DATE_FORMAT: ClassLibrary = {
  methods: {
    applyPattern,
    applyLocalizedPattern: applyPattern,
    toPattern: ({ pattern }: DateFormat) => pattern,
    toLocalizedPattern: ({ pattern }: DateFormat) => pattern,
    format({ parts, zone }: DateFormat, date: Value) {
      if (isNumber(date)) return formatDate(parts, checkedTime(longValue(date)), zone);
      if (date instanceof JavaDate) return formatDate(parts, date.time, zone);
      return illegalArgument(`SimpleDateFormat formats a Date or a number, not ${describe(date)}`);
    },
    'parse(String)'(this: Run, format: DateFormat, text: string) {
      return new JavaDate(parseDate(text, { ...format, centuryStart: centuryStartOf(format, this) }), this.timeZone);
    },
    get2DigitYearStart(this: Run, format: DateFormat) {
      return new JavaDate(centuryStartOf(format, this), this.timeZone);
    },
    set2DigitYearStart: (format: DateFormat, { time }: JavaDate) => (format.centuryStart = time),
    isLenient: ({ lenient }: DateFormat) => lenient,
    setLenient: (format: DateFormat, lenient: boolean) => (format.lenient = lenient),
    setTimeZone: (format: DateFormat, zone: string) => (format.zone = zone),
  },
  statics: { 'new()': create, 'new(String)': create, 'new(String,Locale)': create },
};
