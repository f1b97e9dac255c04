import { LIMITS } from '../diagnostics/limits.ts';
import { setKey } from '../values/maps.ts';
import { double, narrowestInteger } from '../values/numbers.ts';
import type { JsonMap, JsonValue } from '../values/value.ts';
import { FormatError } from './format-error.ts';

/** Finds anything that `JSON.parse` might read with loss: a whole double, a long number, or a numeric key. */
const NEEDS_CARE = /(?:^|[:,[])\s*(?:-?\d+\.0+(?!\d)|-?[\d.]+[eE]|-?[\d.]{16}|-0(?!\.))|"\d+"\s*:|\\u003\d/;
const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y;
const MAX_NUMBER_LENGTH = 1000;

/**
 * Reads JSON as Orca does: `2.0` stays a double, a long keeps every digit, and keys such as "10" keep their place.
 * @throws {FormatError} with the line and column, for anything but one JSON value
 */
export function parseJson(text: string): JsonValue {
  if (!NEEDS_CARE.test(text)) {
    try {
      const value = JSON.parse(text) as JsonValue;
      if (isShallow(value, 0)) return value;
    } catch {
      // The reader below says what is wrong, and where.
    }
  }
  const reader = new JsonReader(text, text.startsWith('\uFEFF') ? 1 : 0);
  const value = reader.value(0);
  reader.end();
  return value;
}

/** Reads the first JSON value and, as Jackson does, ignores whatever follows it. */
export function parseLeadingJson(text: string): JsonValue {
  return new JsonReader(text, 0).value(0);
}

function isShallow(value: JsonValue, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  if (depth >= LIMITS.dataDepth) return false;
  const items = Array.isArray(value) ? value : Object.values(value as JsonMap);
  return items.every((item) => isShallow(item, depth + 1));
}

class JsonReader {
  constructor(
    private readonly text: string,
    private at: number,
  ) {}

  value(depth: number): JsonValue {
    const next = this.peek();
    if (next === '"') return this.string();
    if (next === '{' || next === '[') {
      if (depth >= LIMITS.dataDepth) this.fail(`JSON may be nested ${LIMITS.dataDepth} levels deep at most`);
      this.at++;
      return next === '{' ? this.map(depth + 1) : this.list(depth + 1);
    }
    if (next === 't') return this.word('true', true);
    if (next === 'f') return this.word('false', false);
    if (next === 'n') return this.word('null', null);
    return this.number();
  }

  end(): void {
    if (this.peek() !== undefined) this.expected('the end of the text');
  }

  private map(depth: number): JsonMap {
    const map: JsonMap = {};
    if (this.take('}')) return map;
    do {
      if (this.peek() !== '"') this.expected('a key in double quotes');
      const key = this.string();
      if (!this.take(':')) this.expected("':'");
      setKey(map, key, this.value(depth));
    } while (this.take(','));
    if (!this.take('}')) this.expected("',' or '}'");
    return map;
  }

  private list(depth: number): JsonValue[] {
    const list: JsonValue[] = [];
    if (this.take(']')) return list;
    do list.push(this.value(depth));
    while (this.take(','));
    if (!this.take(']')) this.expected("',' or ']'");
    return list;
  }

  private string(): string {
    const { text, at: start } = this;
    let escaped = false;
    let at = start + 1;
    for (let code = text.charCodeAt(at); code !== 34; code = text.charCodeAt(++at)) {
      if (!(code >= 32)) this.fail('This text has no closing quote on its line, or holds a control character');
      if (code === 92) {
        escaped = true;
        at++;
      }
    }
    let value = text.slice(start + 1, at);
    try {
      if (escaped) value = JSON.parse(`"${value}"`) as string;
    } catch {
      this.fail('This text has an escape that JSON does not know');
    }
    this.at = at + 1;
    return value;
  }

  private number(): JsonValue {
    NUMBER.lastIndex = this.at;
    const [digits, fraction, exponent] = NUMBER.exec(this.text) ?? this.expected('a value');
    if (digits.length > MAX_NUMBER_LENGTH) this.fail(`A number may have ${MAX_NUMBER_LENGTH} digits at most`);
    this.at += digits.length;
    if (fraction !== undefined || exponent !== undefined) return double(Number(digits));
    return digits.length < 16 ? Number(digits) || 0 : narrowestInteger(BigInt(digits));
  }

  private word(word: string, value: JsonValue): JsonValue {
    if (!this.text.startsWith(word, this.at)) this.expected('a value');
    this.at += word.length;
    return value;
  }

  private peek(): string | undefined {
    let code = this.text.charCodeAt(this.at);
    while (code === 32 || code === 10 || code === 13 || code === 9) code = this.text.charCodeAt(++this.at);
    return this.text[this.at];
  }

  private take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.at++;
    return true;
  }

  private expected(what: string): never {
    const found = this.text[this.at];
    this.fail(`Expected ${what}, but found ${found === undefined ? 'the end of the text' : JSON.stringify(found)}`);
  }

  private fail(reason: string): never {
    throw new FormatError(reason, this.text, this.at);
  }
}
