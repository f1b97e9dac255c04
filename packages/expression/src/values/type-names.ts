import { quote } from '../diagnostics/fault.ts';
import { isNumber, numberText, numberType } from './numbers.ts';
import { JavaObject, type Value } from './value.ts';

/** The key of a value's class in the method tables, or `null`. */
export function classNameOf(value: Value): string {
  if (typeof value === 'string') return 'String';
  if (typeof value === 'number') return numberType(value);
  if (typeof value === 'boolean') return 'Boolean';
  if (typeof value !== 'object' || value === null) return 'null';
  if (Array.isArray(value)) return 'ArrayList';
  return value instanceof JavaObject ? value.className : 'HashMap';
}

/** The name of a class as messages and the reference give it. */
export function displayName(className: string): string {
  if (className === 'ArrayList') return 'List';
  return className === 'HashMap' ? 'Map' : className;
}

export function typeNameOf(value: Value): string {
  return displayName(classNameOf(value));
}

/** A value in a few words, for a message: `the String 'a'`, `the Integer 3`, `a Map`. */
export function describe(value: Value): string {
  if (value === null) return 'null';
  const type = typeNameOf(value);
  if (typeof value === 'string') return `the String ${quote(value)}`;
  if (typeof value === 'boolean') return `the Boolean ${value}`;
  if (isNumber(value)) return `the ${type} ${numberText(value)}`;
  return `${/^[AEIO]/i.test(type) ? 'an' : 'a'} ${type}`;
}
