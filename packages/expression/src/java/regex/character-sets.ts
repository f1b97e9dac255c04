import { unsupported } from '../../diagnostics/fault.ts';
import type { CharacterTest } from './pattern.ts';

/** A test from the inside of a JavaScript character class, which cannot run away. */
export function characterSet(members: string): CharacterTest {
  let expression: RegExp | undefined;
  return (code) => (expression ??= new RegExp(`[${members}]`, 'u')).test(String.fromCodePoint(code));
}

const JAVA_WHITESPACE = '\\t-\\r\\x1c-\\x20\\u1680\\u2000-\\u2006\\u2008-\\u200a\\u2028\\u2029\\u205f\\u3000';

/** `Character.isWhitespace`, which leaves out the no-break spaces. */
export const isWhitespace = characterSet(JAVA_WHITESPACE);

/** Each POSIX class as ASCII, and as it is under `(?U)` or after `Is`. */
const POSIX = new Map<string, [ascii: string, unicode: string]>(
  Object.entries({
    Lower: ['a-z', '\\p{Lowercase}'],
    Upper: ['A-Z', '\\p{Uppercase}'],
    ASCII: ['\\0-\\x7f', '\\0-\\x7f'],
    Alpha: ['a-zA-Z', '\\p{Alphabetic}'],
    Digit: ['0-9', '\\p{Nd}'],
    Alnum: ['a-zA-Z0-9', '\\p{Alphabetic}\\p{Nd}'],
    Punct: ['!-\\/:-@\\[-`\\{-~', '\\p{P}'],
    Graph: ['!-~', '^\\p{Z}\\p{Cc}\\p{Cs}\\p{Cn}'],
    Print: [' -~', '^\\p{Zl}\\p{Zp}\\p{Cc}\\p{Cs}\\p{Cn}'],
    Blank: [' \\t', '\\p{Zs}\\t'],
    Cntrl: ['\\0-\\x1f\\x7f', '\\p{Cc}'],
    XDigit: ['0-9a-fA-F', '\\p{Nd}\\p{Hex_Digit}'],
    Space: [' \\t-\\r', '\\p{White_Space}'],
  }),
);

const SHORTHANDS = new Map<string, [ascii: string, unicode: string]>(
  Object.entries({
    d: ['0-9', '\\p{Nd}'],
    s: [' \\t-\\r', '\\p{White_Space}'],
    w: ['a-zA-Z_0-9', '\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}'],
    h: ['\\t\\p{Zs}\\u180e', '\\t\\p{Zs}\\u180e'],
    v: ['\\n-\\r\\x85\\u2028\\u2029', '\\n-\\r\\x85\\u2028\\u2029'],
  }),
);

const NAMED = new Map(
  Object.entries({
    javaLowerCase: '\\p{Lowercase}',
    javaUpperCase: '\\p{Uppercase}',
    javaWhitespace: JAVA_WHITESPACE,
    javaLetter: '\\p{L}',
    javaDigit: '\\p{Nd}',
    javaLetterOrDigit: '\\p{L}\\p{Nd}',
    javaAlphabetic: '\\p{Alphabetic}',
    javaSpaceChar: '\\p{Z}',
    LD: '\\p{L}\\p{Nd}',
    L1: '\\0-\\xff',
    all: '^',
    InBasicLatin: '\\0-\\x7f',
    InLatin_1_Supplement: '\\x80-\\xff',
    InCombiningDiacriticalMarks: '\\u0300-\\u036f',
    InGreek: '\\u0370-\\u03ff',
    InCyrillic: '\\u0400-\\u04ff',
    InCJKUnifiedIdeographs: '\\u4e00-\\u9fff',
  }),
);

/** `\d`, `\W` and their kin. */
export function shorthand(letter: string, unicode: boolean): CharacterTest | undefined {
  const members = SHORTHANDS.get(letter.toLowerCase())?.[Number(unicode)];
  return members === undefined ? undefined : characterSet(letter < 'a' ? `^${members}` : members);
}

/** `\p{name}`, or undefined for a name that Java does not know. */
export function namedSet(name: string, unicode: boolean, ignoreCase: boolean): CharacterTest | undefined {
  const members = membersOf(name, unicode);
  if (members === undefined) return undefined;
  const cased = members.replace(/^(a-z|A-Z)$/, 'a-zA-Z').replace(/\{(L[ult]|(Low|Upp)ercase)\}/, '{Cased}');
  return characterSet(ignoreCase ? cased : members);
}

function membersOf(name: string, unicode: boolean): string | undefined {
  const bare = name.replace(/^(Is|(gc|general_category|sc|script)=)/, '');
  const known = POSIX.get(bare)?.[Number(unicode || bare !== name)] ?? NAMED.get(bare);
  if (known !== undefined) return known;
  if (/^(In|java|blk=|block=)/.test(name)) throw unsupported(`\\p{${name}} in a regular expression`);
  if (!/^\w+$/.test(bare) || (bare === name && name.length > 2)) return undefined;
  const titled = bare.toLowerCase().replace(/(^|_)./g, (start) => start.toUpperCase());
  const spellings = [bare, titled, `Script=${titled}`, titled.replace('Whitespace', 'White_Space')];
  return (bare === name ? [bare] : spellings).map((it) => `\\p{${it}}`).find(isKnownToJavaScript);
}

function isKnownToJavaScript(members: string): boolean {
  try {
    return Boolean(new RegExp(members, 'u'));
  } catch {
    return false;
  }
}

/** One character's other case. A character whose case is several characters, such as ß, stays. */
export function changeCase(code: number, toUpper: boolean): number {
  const character = String.fromCodePoint(code);
  const changed = toUpper ? character.toUpperCase() : character.toLowerCase();
  return changed.length === character.length ? (changed.codePointAt(0) ?? code) : code;
}

export const foldUnicode = (code: number): number => changeCase(changeCase(code, true), false);
export const foldAscii = (code: number): number => (code >= 65 && code <= 90 ? code + 32 : code);
