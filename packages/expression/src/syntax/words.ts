/** A word of an expression, with what it means to the grammar. */
export interface Word {
  readonly name: string;
  /** `name`, or the operator that Spring reads it as wherever it stands, so that `a.mod` is a syntax error. */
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

const SLOTS = 1024;
const MAX_KEPT_LENGTH = 40;

export const NO_WORD: Word = { name: '', token: '', keyword: '' };

// Reading a key by a string that V8 has seen before is several times faster than by a fresh slice of the text.
const recent = new Array<Word>(SLOTS).fill(NO_WORD);

/** The word between two offsets. `hash` is any number that depends on its characters. */
export function wordAt(text: string, start: number, end: number, hash: number): Word {
  const known = recent[hash & (SLOTS - 1)] as Word;
  if (known.name.length === end - start && standsAt(text, start, known.name)) return known;
  const word = wordOf(text.slice(start, end));
  if (end - start <= MAX_KEPT_LENGTH) recent[hash & (SLOTS - 1)] = word;
  return word;
}

function standsAt(text: string, start: number, name: string): boolean {
  for (let at = 0; at < name.length; at++) if (text.charCodeAt(start + at) !== name.charCodeAt(at)) return false;
  return true;
}

function wordOf(name: string): Word {
  const lower = name.toLowerCase();
  return {
    name,
    token: OPERATOR_WORDS.get(lower) ?? 'name',
    keyword: name === 'T' ? name : (KEYWORDS.get(lower) ?? ''),
  };
}

/** Whether a key can be written after a dot. */
export function isPlainName(name: string): boolean {
  return /^[\p{L}_$][\p{L}\d_$]*$/u.test(name) && wordOf(name).token === 'name';
}
