import { jsoncLibrary } from '../libraries.ts';
import { joinParsed, MAX_DEPTH, type Outline, type Parsed, type Refuse, TOO_DEEP } from './outline.ts';

const PROBLEMS: Readonly<Record<string, string>> = {
  InvalidNumberFormat: 'this is not a number',
  PropertyNameExpected: 'expected a key in double quotes',
  ValueExpected: 'expected a value',
  ColonExpected: 'expected a colon after the key',
  CommaExpected: 'a comma is missing before this',
  CloseBraceExpected: 'expected a closing }',
  CloseBracketExpected: 'expected a closing ]',
  EndOfFileExpected: 'there is more after the end of the data',
  InvalidCommentToken: 'this comment is not valid',
  UnexpectedEndOfComment: 'this comment is never closed',
  UnexpectedEndOfString: 'this text has no closing quote on its line. Write a line break as \\n',
  UnexpectedEndOfNumber: 'this number is not complete',
  InvalidUnicode: 'this text has a \\u without four hexadecimal digits',
  InvalidEscapeCharacter: 'this text has an unknown escape. Write a backslash as \\\\',
  InvalidCharacter: 'this text holds a control character. Write a tab as \\t',
};

function describeSymbol(symbol: string): string {
  if (/^['\u2018\u2019]/.test(symbol)) return 'text needs double quotes, not single ones';
  if (/^[\u201C-\u201E]/.test(symbol)) return 'these are typographic quotes. Use straight ones (")';
  if (symbol.startsWith('#')) return 'a comment starts with //, not #';
  const invisible = /[\p{Z}\p{C}]/u.exec(symbol)?.[0].codePointAt(0);
  if (invisible === undefined) return `unexpected ${symbol.slice(0, 40)}. Keys and text need double quotes`;
  const code = invisible.toString(16).toUpperCase().padStart(4, '0');
  return `there is an invisible character here (U+${code}, such as a no-break space). Remove it`;
}

interface OpenValue {
  readonly outline: { readonly offset: number; readonly children: Map<string, Outline> };
  readonly parts: string[];
  key?: { readonly name: string; readonly offset: number };
}

/** Reads the value that starts at `start`, and says where a further one starts, if one does. */
function parseValue(whole: string, start: number, refuse: Refuse): Parsed & { next?: number } {
  const { visit, printParseErrorCode } = jsoncLibrary();
  const text = whole.slice(start);
  const open: OpenValue[] = [];
  let result: Parsed | undefined;
  let next: number | undefined;

  const offsetOf = (offset: number): number => open.at(-1)?.key?.offset ?? start + offset;

  function add(json: string, outline: Outline): void {
    const parent = open.at(-1);
    if (parent === undefined) result = { json, outline };
    parent?.outline.children.set(parent.key?.name ?? String(parent.parts.length), outline);
    parent?.parts.push(parent.key ? `${JSON.stringify(parent.key.name)}:${json}` : json);
  }

  function begin(offset: number): void {
    if (open.length >= MAX_DEPTH) refuse(TOO_DEEP, start + offset);
    open.push({ outline: { offset: offsetOf(offset), children: new Map() }, parts: [] });
  }

  function end(opening: string, closing: string): void {
    const value = open.pop();
    if (value) add(opening + value.parts.join(',') + closing, value.outline);
  }

  function onError(code: number, offset: number, length: number): void {
    const name = printParseErrorCode(code);
    const symbol = text.slice(offset, offset + length);
    if (name === 'EndOfFileExpected' && symbol === '{') {
      next = start + offset;
      return;
    }
    let problem = PROBLEMS[name] ?? describeSymbol(symbol);
    if (offset >= text.length) problem = `the file ends too soon: ${problem}`;
    refuse(`Not valid JSON: ${problem}.`, start + offset);
  }

  const visitor = {
    onObjectBegin: begin,
    onArrayBegin: begin,
    onObjectEnd: () => end('{', '}'),
    onArrayEnd: () => end('[', ']'),
    onObjectProperty(name: string, offset: number): void {
      const parent = open.at(-1);
      if (parent) parent.key = { name, offset: start + offset };
    },
    onLiteralValue(value: unknown, offset: number, length: number): void {
      const json = text.slice(offset, offset + length);
      add(json, { offset: offsetOf(offset), spelling: typeof value === 'number' ? json : undefined });
    },
    onError,
  };
  visit(text, visitor, { allowTrailingComma: true });
  return { ...(result ?? refuse('Not valid JSON: expected a value.', start)), next };
}

/** Reads JSON that may have comments and trailing commas. Objects that follow one another are read as a list. */
export function parseJsonc(text: string, refuse: Refuse): Parsed {
  const values: Parsed[] = [];
  for (let start: number | undefined = 0; start !== undefined;) {
    const value = parseValue(text, start, refuse);
    values.push(value);
    start = value.next;
  }
  return joinParsed(values);
}
