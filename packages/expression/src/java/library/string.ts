import { fault } from '../../diagnostics/fault.ts';
import { spend, spendOnText } from '../../diagnostics/limits.ts';
import type { Run } from '../../model/run.ts';
import type { ClassLibrary } from '../../model/signature.ts';
import { itemsOf, type JavaArray } from '../../values/containers.ts';
import { doubleText, floatText } from '../../values/number-text.ts';
import { joined, printed } from '../../values/object-methods.ts';
import { characterAt, checkRange, illegalArgument } from '../../values/ranges.ts';
import { classNameOf, describe } from '../../values/type-names.ts';
import type { Value } from '../../values/value.ts';
import { compareTexts } from '../comparison.ts';
import { trim } from '../number-conversion.ts';
import { foldUnicode } from '../regex/character-sets.ts';
import { matchesWhole, replaceMatches, split } from '../regex/text-operations.ts';
import { bytesOf, charsetNamed } from './charsets.ts';
import { format } from './format.ts';
import { indent, isBlank, stripIndent, stripLeading, stripTrailing, translateEscapes } from './text-layout.ts';

function substring(text: string, start: number, end = text.length): string {
  checkRange(start, end, text.length);
  return text.slice(start, end);
}

function folded(text: string): string {
  spend(text.length * 10);
  return Array.from(text, (character) => String.fromCodePoint(foldUnicode(character.codePointAt(0) ?? 0))).join('');
}

/** `indexOf` takes a text or a code point. */
function sought(part: string | number): string | undefined {
  if (typeof part === 'string') return part;
  return part >= 0 && part <= 0x10ffff ? String.fromCodePoint(part) : undefined;
}

function indexOf(text: string, part: string | number, from = 0): number {
  const wanted = sought(part);
  return wanted === undefined ? -1 : text.indexOf(wanted, from);
}

function lastIndexOf(text: string, part: string | number, from = text.length): number {
  const wanted = sought(part);
  if (wanted === undefined || from < 0) return -1;
  spend((text.length * wanted.length) >>> 6);
  return text.lastIndexOf(wanted, from);
}

function regionMatches(
  text: string,
  anyCase: boolean,
  start: number,
  other: string,
  from: number,
  length: number,
): boolean {
  if (start < 0 || from < 0 || start + length > text.length || from + length > other.length) return false;
  const [a, b] = [text.substr(start, length), other.substr(from, length)];
  return anyCase ? folded(a) === folded(b) : a === b;
}

function replace(text: string, target: string, replacement: string): string {
  const parts = target === '' ? ['', ...text.split(''), ''] : text.split(target);
  return joined(parts, replacement);
}

function repeat(text: string, count: number): string {
  if (count < 0) illegalArgument(`A text cannot be repeated ${count} times`);
  spendOnText(text.length * count);
  return text.repeat(count);
}

function codePoints(text: string): string[] {
  spend(text.length * 4);
  return [...text];
}

function offsetByCodePoints(text: string, index: number, count: number): number {
  const side = codePoints(count < 0 ? substring(text, 0, index) : substring(text, index));
  checkRange(0, Math.abs(count), side.length, 'IndexOutOfBoundsException');
  return count < 0 ? index - side.slice(count).join('').length : index + side.slice(0, count).join('').length;
}

function join(separator: string, elements: Value): string {
  const texts = (itemsOf(elements) ?? []).map((item) => {
    if (item === null || ['String', 'ExecutionStatus'].includes(classNameOf(item))) return printed(item);
    throw fault('ClassCastException', `join needs texts, not ${describe(item)}`, "Convert first: list.![#this + ''].");
  });
  return joined(texts, separator);
}

function fromCharacters({ items }: JavaArray, start = 0, count = items.length): string {
  return substring(joined(items.map(String), ''), start, start + count);
}

function fromBytes(array: JavaArray, start: number, count: number, charset?: string): string {
  checkRange(start, start + count, array.items.length);
  spend(count);
  return charsetNamed(charset).decode(bytesOf(array).subarray(start, start + count));
}

const fromAllBytes = (array: JavaArray, charset?: string): string => fromBytes(array, 0, array.items.length, charset);
const isTurkic = (locale: string | undefined): boolean => locale !== undefined && /^(tr|az)(_|-|$)/i.test(locale);

function formatted(this: Run, template: string, args: Value[]): string {
  return format(template, args, this.timeZone);
}

export const STRING: ClassLibrary = {
  methods: {
    charAt: characterAt,
    codePointAt: (text: string, index: number) => characterAt(text, index) && text.codePointAt(index),
    codePointBefore: (text: string, index: number) =>
      characterAt(text, index - 1) && [...text.slice(Math.max(0, index - 2), index)].at(-1)?.codePointAt(0),
    codePointCount: (text: string, start: number, end: number) => codePoints(substring(text, start, end)).length,
    compareToIgnoreCase: (a: string, b: string) => compareTexts(folded(a), folded(b)),
    concat: (a: string, b: string) => a + b,
    contains: (text: string, part: string) => text.includes(part),
    contentEquals: (a: string, b: string) => a === b,
    endsWith: (text: string, suffix: string) => text.endsWith(suffix),
    equalsIgnoreCase: (a: string, b: string | null) => b !== null && folded(a) === folded(b),
    formatted,
    getBytes: (text: string, charset?: string) => charsetNamed(charset).encode(text),
    'getBytes(int,int,byte[],int)': undefined,
    indent,
    indexOf,
    intern: (text: string) => text,
    isBlank,
    isEmpty: (text: string) => text === '',
    lastIndexOf,
    length: (text: string) => text.length,
    matches: matchesWhole,
    offsetByCodePoints,
    regionMatches,
    'regionMatches(int,String,int,int)': (text: string, start: number, other: string, from: number, length: number) =>
      regionMatches(text, false, start, other, from, length),
    repeat,
    replace,
    replaceAll: (text: string, pattern: string, by: string) => replaceMatches(text, pattern, by, true),
    replaceFirst: (text: string, pattern: string, by: string) => replaceMatches(text, pattern, by, false),
    split,
    startsWith: (text: string, prefix: string, at = 0) => at >= 0 && at <= text.length && text.startsWith(prefix, at),
    strip: (text: string) => stripTrailing(stripLeading(text)),
    stripIndent,
    stripLeading,
    stripTrailing,
    substring,
    toCharArray: (text: string) => text.split(''),
    toLowerCase: (text: string, locale?: string) =>
      isTurkic(locale) ? text.toLocaleLowerCase('tr') : text.toLowerCase(),
    toUpperCase: (text: string, locale?: string) =>
      isTurkic(locale) ? text.toLocaleUpperCase('tr') : text.toUpperCase(),
    translateEscapes,
    trim,
  },
  statics: {
    'new()': () => '',
    'new(String)': String,
    'new(StringBuffer)': String,
    'new(StringBuilder)': String,
    'new(char[])': fromCharacters,
    'new(char[],int,int)': fromCharacters,
    'new(byte[])': fromAllBytes,
    'new(byte[],String)': fromAllBytes,
    'new(byte[],Charset)': fromAllBytes,
    'new(byte[],int,int)': fromBytes,
    'new(byte[],int,int,String)': fromBytes,
    'new(byte[],int,int,Charset)': fromBytes,
    copyValueOf: fromCharacters,
    'format(String,Object...)': formatted,
    join,
    valueOf: String,
    'valueOf(Object)': printed,
    'valueOf(double)': doubleText,
    'valueOf(float)': floatText,
    'valueOf(char[])': fromCharacters,
    'valueOf(char[],int,int)': fromCharacters,
  },
};
