/** A placeholder for what is being typed, so that the rest can be parsed. */
export const MARKER = '__cursor__';

/** What is being typed at a place in a template. */
export interface Cursor {
  /** Where the word, or the content of the open quotes, starts. */
  readonly start: number;
  /** The expression up to the word, or up to its opening quote. */
  readonly before: string;
  readonly typed: string;
  /** The quote that is open, if any. */
  readonly quote: string | undefined;
  /** What would close every bracket and ternary that is open. */
  readonly closing: string;
}

const CLOSERS = new Map(Object.entries({ '(': ')', '[': ']', '{': '}' }));
const ELSE = ' : null';
const NAME_CHARACTER = /[\p{L}\d_$]/u;

/** Undefined outside a `${…}`. */
export function cursorAt(text: string, offset: number): Cursor | undefined {
  const open: string[] = [];
  let expressionStart = -1;
  let quoteStart = -1;
  for (let at = 0; at < offset; at++) {
    const character = text.charAt(at);
    if (expressionStart === -1) {
      if (text.startsWith('${', at) && at + 2 <= offset) expressionStart = ++at + 1;
    } else if (quoteStart !== -1) {
      if (character !== text[quoteStart]) continue;
      if (at + 1 < offset && text[at + 1] === character) at++;
      else quoteStart = -1;
    } else if (character === "'" || character === '"') {
      quoteStart = at;
    } else if (!track(open, character, text.charAt(at + 1))) {
      expressionStart = -1;
    }
  }
  if (expressionStart === -1) return undefined;
  let start = quoteStart === -1 ? offset : quoteStart + 1;
  while (quoteStart === -1 && start > expressionStart && NAME_CHARACTER.test(text.charAt(start - 1))) start--;
  const before = text.slice(expressionStart, quoteStart === -1 ? start : quoteStart);
  return { start, before, typed: text.slice(start, offset), quote: text[quoteStart], closing: open.reverse().join('') };
}

/** Keeps the stack of what is open. False once the `${…}` itself has closed. */
function track(open: string[], character: string, next: string): boolean {
  const closer = character === '?' && !/[.:[]/.test(next) ? ELSE : CLOSERS.get(character);
  if (closer !== undefined) open.push(closer);
  else if (character === ':' && open.at(-1) === ELSE) open.pop();
  else if (')]}'.includes(character)) return open.pop() !== undefined || character !== '}';
  return true;
}

/** Where the word under the cursor ends. */
export function wordEnd(text: string, offset: number, { quote }: Cursor): number {
  if (quote !== undefined) {
    const rest = /^[^'"\]),}\n]*/.exec(text.slice(offset))?.[0] ?? '';
    return text[offset + rest.length] === quote ? offset + rest.length : offset;
  }
  let end = offset;
  while (NAME_CHARACTER.test(text.charAt(end))) end++;
  return end;
}
