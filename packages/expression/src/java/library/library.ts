import type { ClassLibrary } from '../../model/signature.ts';
import { encodeForm } from './charsets.ts';
import { COLLECTION, LIST, MAP } from './collections.ts';
import { SIMPLE_DATE_FORMAT } from './date-format.ts';
import { DATE } from './date.ts';
import { DOUBLE, FLOAT } from './floats.ts';
import { BIG_INTEGER, integerClass } from './integers.ts';
import { CHRONO_UNIT, DAY_OF_WEEK, INSTANT, LOCAL_DATE, LOCAL_DATE_TIME } from './java-time.ts';
import { MATH } from './math.ts';
import { RANDOM } from './random.ts';
import { BOOLEAN, CHARACTER } from './scalars.ts';
import { STRING } from './string.ts';
import { UUID } from './uuid.ts';

const LIBRARIES = new Map<string, () => ClassLibrary>(
  Object.entries({
    String: () => STRING,
    Byte: () => integerClass('Byte', 8),
    Short: () => integerClass('Short', 16),
    Integer: () => integerClass('Int', 32),
    Long: () => integerClass('Long', 64),
    BigInteger: () => BIG_INTEGER,
    Float: () => FLOAT,
    Double: () => DOUBLE,
    Boolean: () => BOOLEAN,
    Character: () => CHARACTER,
    Math: () => MATH,
    Random: () => RANDOM,
    UUID: () => UUID,
    URLEncoder: () => ({ statics: { encode: encodeForm } }),
    Date: () => DATE,
    SimpleDateFormat: () => SIMPLE_DATE_FORMAT,
    LocalDate: () => LOCAL_DATE,
    LocalDateTime: () => LOCAL_DATE_TIME,
    Instant: () => INSTANT,
    DayOfWeek: () => DAY_OF_WEEK,
    ChronoUnit: () => CHRONO_UNIT,
    ArrayList: () => LIST,
    HashMap: () => MAP,
    Set: () => COLLECTION,
    Collection: () => COLLECTION,
  }),
);

/** The bodies of a JDK class's methods. `jdk-signatures.json` says which methods it has. */
export function libraryOf(key: string): ClassLibrary | undefined {
  return LIBRARIES.get(key)?.();
}
