import { Fault, fault } from '../diagnostics/fault.ts';
import { itemsOf, JavaArray, JavaCollection } from '../values/containers.ts';
import { doubleValue, isNumber, numberText } from '../values/numbers.ts';
import { joined } from '../values/object-methods.ts';
import { JavaChar, JavaEnum } from '../values/scalars.ts';
import { classNameOf, describe } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';
import { describeClass } from './classes.ts';
import { FROM_TEXT, objectConverter } from './library/converters.ts';
import { convertNumber, NUMBER_TYPES, textToNumber } from './number-conversion.ts';

const WRAPPERS = new Map(
  Object.entries({
    ...{ boolean: 'Boolean', char: 'Character', byte: 'Byte', short: 'Short' },
    ...{ int: 'Integer', long: 'Long', float: 'Float', double: 'Double' },
  }),
);
const COLLECTIONS = new Set(['ArrayList', 'Set', 'Collection', 'List']);
const ENUMS = new Set(['ExecutionStatus', 'DayOfWeek', 'ChronoUnit']);

/** Spring makes text only of a class that it could also make from text. A map or a LocalDate is not one. */
const PRINTABLE = new Set([...NUMBER_TYPES, ...ENUMS, 'Boolean', 'Character', 'UUID', 'Date', 'SimpleDateFormat']);

const BOOLEAN_WORDS = new Map([
  ...['true', 'on', 'yes', '1'].map((word) => [word, true] as const),
  ...['false', 'off', 'no', '0'].map((word) => [word, false] as const),
]);

export const isPrimitive = (type: string): boolean => WRAPPERS.has(type);
export const wrapperOf = (type: string): string => WRAPPERS.get(type) ?? type;
const componentOf = (type: string): string | undefined => (type.endsWith('[]') ? type.slice(0, -2) : undefined);

export function isAssignable(from: string, to: string): boolean {
  if (to === 'Object' || wrapperOf(from) === wrapperOf(to)) return true;
  const [fromItem, toItem] = [componentOf(from), componentOf(to)];
  if (fromItem && toItem) return !isPrimitive(fromItem) && !isPrimitive(toItem) && isAssignable(fromItem, toItem);
  return describeClass(from).supertypes.includes(to);
}

/** Whether Spring has a converter between two types. It may still fail on the value. */
export function canConvert(fromType: string, toType: string): boolean {
  const [from, to] = [wrapperOf(fromType), wrapperOf(toType)];
  if (isAssignable(from, to) || COLLECTIONS.has(from) || COLLECTIONS.has(to)) return true;
  if (componentOf(from) ?? componentOf(to)) return canConvert(componentOf(from) ?? from, componentOf(to) ?? to);
  if (to === 'String') return PRINTABLE.has(from);
  if (from === 'String') return NUMBER_TYPES.has(to) || to === 'Boolean' || to === 'Character' || FROM_TEXT.has(to);
  if (NUMBER_TYPES.has(to))
    return NUMBER_TYPES.has(from) || from === 'Character' || (ENUMS.has(from) && to === 'Integer');
  return to === 'Character' ? NUMBER_TYPES.has(from) : objectConverter(from, to) !== undefined;
}

/** Converts as Spring's conversion service does: a list gives its first element, and text is split at commas. */
export function convert(value: Value, type: string): Value {
  const converted = value === null ? null : convertPresent(value, wrapperOf(type));
  if (converted === null && isPrimitive(type)) throw cannotConvert(value, type);
  return converted;
}

function convertPresent(value: Value, to: string): Value {
  if (to === 'Integer' && typeof value === 'string' && /^\d{1,9}$/.test(value)) return Number(value);
  const from = classNameOf(value);
  if (isAssignable(from, to)) return value;
  if (to === 'String') return convertToText(value);
  if (!canConvert(from, to)) throw cannotConvert(value, to);
  const items = itemsOf(value);
  const component = componentOf(to);
  if (component || COLLECTIONS.has(to)) {
    const all = items ?? (typeof value === 'string' ? splitAtCommas(value) : [value]);
    if (!component) return to === 'Set' ? new JavaCollection('Set', [...all]) : [...all];
    const converted = all.map((item) => convert(item, component));
    return new JavaArray(component, converted);
  }
  if (items) return convert(items[0] ?? null, to);
  try {
    return typeof value === 'string' ? convertText(value, to) : convertScalar(value, from, to);
  } catch (error) {
    throw error instanceof Fault && error.kind === 'evaluation' ? cannotConvert(value, to, error.hint) : error;
  }
}

function convertText(text: string, to: string): Value {
  if (NUMBER_TYPES.has(to)) return textToNumber(text, to);
  if (to === 'Boolean')
    return text.trim() === '' ? null : (BOOLEAN_WORDS.get(text.trim().toLowerCase()) ?? fail(text, to));
  if (to !== 'Character') return FROM_TEXT.get(to)?.(text) ?? null;
  if (text.length > 1) fail(text, to);
  return text === '' ? null : new JavaChar(text);
}

function convertScalar(value: Value, from: string, to: string): Value {
  if (isNumber(value) && to === 'Character') return new JavaChar(String.fromCharCode(doubleValue(value)));
  if (isNumber(value) && NUMBER_TYPES.has(to)) return convertNumber(value, to);
  if (value instanceof JavaChar) return convertNumber(value.hashCode(), to);
  if (value instanceof JavaEnum) return value.ordinal;
  return objectConverter(from, to)?.(value as never) ?? null;
}

/** Text as it is put into a template: a list is joined with commas, and a map fails. */
export function convertToText(value: Value): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return numberText(value);
  if (value instanceof JavaEnum) return value.name;
  if (value === null || PRINTABLE.has(classNameOf(value))) return String(value);
  const items = itemsOf(value);
  if (items) return joined(items.map(convertToText), ',');
  const hint = classNameOf(value) === 'HashMap' ? 'Use #toJson(…) or .toString().' : 'Add .toString().';
  throw cannotConvert(value, 'String', hint);
}

/** What a condition makes of a value: text such as 'yes' and 'off' will do, but no number and no null. */
export function convertToBoolean(value: Value): boolean {
  if (typeof value === 'boolean') return value;
  return (typeof value === 'string' ? BOOLEAN_WORDS.get(value) : undefined) ?? (convert(value, 'boolean') as boolean);
}

function splitAtCommas(text: string): string[] {
  return text === '' ? [] : text.split(',').map((part) => part.trim());
}

function fail(value: Value, to: string): never {
  throw cannotConvert(value, to);
}

function cannotConvert(value: Value, to: string, hint?: string): Fault {
  const isCondition = wrapperOf(to) === 'Boolean';
  const wayOut = isCondition ? "Nothing is truthy in SpEL: compare it, as in x != null or x == 'a'." : undefined;
  return fault('EL1001E', `Cannot convert ${describe(value)} to ${wrapperOf(to)}`, hint ?? wayOut);
}
