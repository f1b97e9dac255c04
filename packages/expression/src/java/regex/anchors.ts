import { characterSet } from './character-sets.ts';
import type { Pattern } from './pattern.ts';

type Test = Extract<Pattern, { kind: 'anchor' }>['test'];

// In JDK 17 `\b` knows every letter, though `\w` knows only ASCII.
const isWordCharacter = characterSet('\\p{L}\\p{Nd}\\p{Mn}_');

export const anchor = (test: Test): Pattern => ({ kind: 'anchor', test });

export function isLineBreak(code: number, unixLines: boolean): boolean {
  return code === 10 || (!unixLines && (code === 13 || code === 0x85 || code === 0x2028 || code === 0x2029));
}

function splitsCrLf(text: string, at: number, unixLines: boolean): boolean {
  return !unixLines && text.charCodeAt(at - 1) === 13 && text.charCodeAt(at) === 10;
}

export function lineStart(multiline: boolean, unixLines: boolean): Pattern {
  if (!multiline) return anchor((_text, at) => at === 0);
  return anchor((text, at) => {
    if (at === text.length || splitsCrLf(text, at, unixLines)) return false;
    return at === 0 || isLineBreak(text.charCodeAt(at - 1), unixLines);
  });
}

/** Even without `(?m)`, `$` matches before a line break that ends the text. */
export function lineEnd(multiline: boolean, unixLines: boolean): Pattern {
  return anchor((text, at) => {
    if (at === text.length) return true;
    if (!isLineBreak(text.charCodeAt(at), unixLines) || splitsCrLf(text, at, unixLines)) return false;
    return multiline || at + (splitsCrLf(text, at + 1, unixLines) ? 2 : 1) === text.length;
  });
}

export function wordBoundary(wanted: boolean): Pattern {
  const isWordAt = (text: string, at: number): boolean => isWordCharacter(text.codePointAt(at) ?? 0);
  return anchor((text, at) => (isWordAt(text, at - 1) !== isWordAt(text, at)) === wanted);
}
