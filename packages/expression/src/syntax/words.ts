/** A word of an expression, with what it means to the grammar. */
export interface Word {
  readonly name: string;
  /** `name`, or the operator that it spells, such as `%` for `mod`. */
  readonly token: string;
  /** What it means where a value or an operator is expected, such as `null` or `&&`. Otherwise empty. */
  readonly keyword: string;
}

const OPERATOR_WORDS = new Map(
  Object.entries({ div: '/', mod: '%', not: '!', eq: '==', ne: '!=', lt: '<', le: '<=', gt: '>', ge: '>=' }),
);

const KEYWORDS = new Map([
  ...['true', 'false', 'null', 'new', 'matches', 'between', 'instanceof'].map((word) => [word, word] as const),
  ...Object.entries({ and: '&&', or: '||' }),
]);

export const NO_WORD: Word = { name: '', token: '', keyword: '' };

/** A number from 1 to 63 for each ASCII letter, digit and `_`. */
export const WORD_DIGITS = new Uint8Array(128);
[...'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_'].forEach((character, index) => {
  WORD_DIGITS[character.charCodeAt(0)] = index + 1;
});

const SLOT_BITS = 11;
const EXACT_LENGTH = 10;
const MAX_KEPT_LENGTH = 40;

// Reading a key by a string that V8 has seen before is several times faster than by a fresh slice of the text.
const recent = new Array(1 << SLOT_BITS).fill({ high: 0, low: 0, word: NO_WORD }) as KnownWord[];

interface KnownWord {
  readonly high: number;
  readonly low: number;
  readonly word: Word;
}

/** The word between two offsets. `high` and `low` hold its last ten `WORD_DIGITS`, five each. */
export function wordAt(text: string, start: number, end: number, high: number, low: number): Word {
  const slot = Math.imul(Math.imul(high, 31) ^ low, 0x9e3779b1) >>> (32 - SLOT_BITS);
  const known = recent[slot] as KnownWord;
  const { name } = known.word;
  if (known.low === low && known.high === high && name.length === end - start) {
    let at = name.length - EXACT_LENGTH;
    while (at > 0 && text.charCodeAt(start + at - 1) === name.charCodeAt(at - 1)) at--;
    if (at <= 0) return known.word;
  }
  const word = wordOf(interned(text.slice(start, end)));
  if (end - start <= MAX_KEPT_LENGTH) recent[slot] = { high, low, word };
  return word;
}

/** A key of an object is the one copy of its text, which compares by address. */
function interned(name: string): string {
  return Object.keys({ [name]: true })[0] ?? name;
}

export function wordOf(name: string): Word {
  const lower = name.toLowerCase();
  return {
    name,
    token: OPERATOR_WORDS.get(lower) ?? 'name',
    keyword: name === 'T' ? name : (KEYWORDS.get(lower) ?? ''),
  };
}

/** Whether a key can be written after a dot. */
export function isPlainName(name: string): boolean {
  return /^[\p{L}_$][\p{L}\d_$]*$/u.test(name);
}
