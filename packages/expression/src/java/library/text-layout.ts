import { spend, spendOnText } from '../../diagnostics/limits.ts';
import { illegalArgument } from '../../values/ranges.ts';
import { isWhitespace } from '../regex/character-sets.ts';

const ESCAPES = new Map(Object.entries({ b: '\b', f: '\f', n: '\n', r: '\r', s: ' ', t: '\t' }));

function indentOf(text: string): number {
  let at = 0;
  while (at < text.length && isWhitespace(text.charCodeAt(at))) at++;
  spend(at);
  return at;
}

export const isBlank = (text: string): boolean => indentOf(text) === text.length;
export const stripLeading = (text: string): string => text.slice(indentOf(text));

export function stripTrailing(text: string): string {
  let end = text.length;
  while (end > 0 && isWhitespace(text.charCodeAt(end - 1))) end--;
  spend(text.length - end);
  return text.slice(0, end);
}

function linesOf(text: string): string[] {
  const lines = text.split(/\r\n?|\n/);
  spend(lines.length * 20);
  return lines;
}

export function indent(text: string, by: number): string {
  const lines = linesOf(text);
  if (lines.at(-1) === '') lines.pop();
  spendOnText(text.length + lines.length * Math.max(by, 0));
  return lines
    .map((line) => `${by >= 0 ? ' '.repeat(by) + line : line.slice(Math.min(-by, indentOf(line)))}\n`)
    .join('');
}

export function stripIndent(text: string): string {
  const lines = linesOf(text);
  const counted = lines.filter((line, index) => !isBlank(line) || index === lines.length - 1);
  const common = counted.reduce((least, line) => Math.min(least, indentOf(line)), Infinity);
  return lines.map((line) => stripTrailing(line.slice(common))).join('\n');
}

export function translateEscapes(text: string): string {
  return text.replace(
    /\\(?:([0-3][0-7]{0,2}|[4-7][0-7]?)|\r\n?|\n|([^]?))/g,
    (_all, octal?: string, letter?: string) => {
      spend(20);
      if (octal !== undefined) return String.fromCharCode(parseInt(octal, 8));
      if (letter === undefined) return '';
      if (letter === '\\' || letter === "'" || letter === '"') return letter;
      return ESCAPES.get(letter) ?? illegalArgument(`\\${letter} is not an escape`);
    },
  );
}
