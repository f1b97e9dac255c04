import { setKey } from '../values/maps.ts';
import { FormatError } from './format-error.ts';

const ESCAPES = new Map(Object.entries({ t: '\t', n: '\n', r: '\r', f: '\f' }));

/**
 * Reads a Java `.properties` file. Every value is text, and quotes are part of it.
 * @throws {FormatError} for a malformed `\u` escape
 */
export function parseProperties(text: string): Record<string, string> {
  const properties: Record<string, string> = {};
  for (const { line, offset } of logicalLines(text)) {
    const unescape = (part: string): string =>
      part.replace(/\\(?:u([\da-fA-F]{4})|([^]))/g, (_all, code?: string, letter = '') => {
        if (letter === 'u') throw new FormatError('\\u must be followed by four hexadecimal digits', text, offset);
        return code === undefined ? (ESCAPES.get(letter) ?? letter) : String.fromCharCode(parseInt(code, 16));
      });
    let end = 0;
    while (end < line.length && !'=: \t\f'.includes(line.charAt(end))) end += line[end] === '\\' ? 2 : 1;
    setKey(properties, unescape(line.slice(0, end)), unescape(line.slice(end).replace(/^[ \t\f]*[=:]?[ \t\f]*/, '')));
  }
  return properties;
}

/** The lines without comments, each joined to the next where it ends in a backslash. */
function* logicalLines(text: string): Generator<{ line: string; offset: number }> {
  let line = '';
  for (const { 0: whole, 1: content = '', index: offset } of text.matchAll(/[ \t\f]*([^\r\n]*)(?:\r\n?|\n|$)/g)) {
    if (line === '' && /^([#!]|$)/.test(content)) continue;
    let backslashes = 0;
    while (content[content.length - 1 - backslashes] === '\\') backslashes++;
    line += backslashes % 2 === 1 ? content.slice(0, -1) : content;
    // At the very end of the text, Java takes even a lone backslash for an entry.
    const isLast = offset + whole.length === text.length && !whole.endsWith('\r\n');
    if (backslashes % 2 === 1 && !isLast) continue;
    yield { line, offset };
    line = '';
  }
}
