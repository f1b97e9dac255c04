import { syntaxFault } from '../diagnostics/fault.ts';
import { double, float, INT_MAX, long, LONG_MAX } from '../values/numbers.ts';
import type { Value } from '../values/value.ts';
import { NO_WORD, WORD_DIGITS, wordAt, wordOf } from './words.ts';

const NUMBER = /0[xX]([\da-fA-F]*)([lL])?|(\d+(\.\d+)?)(?:([lL])|([eE][+-]?\d*)?([fFdD])?)/y;
const LETTER = /\p{L}/u;

const isDigit = (code: number): boolean => code >= 48 && code <= 57;

function isNameStart(code: number): boolean {
  if ((code >= 97 && code <= 122) || (code >= 65 && code <= 90) || code === 95 || code === 36) return true;
  return code > 127 && LETTER.test(String.fromCharCode(code));
}

/** Reads the tokens of one expression, one at a time, from its place in a template. */
export class Scanner {
  /** `name`, `literal`, `end`, or the symbol itself. */
  token = '';
  start = 0;
  end: number;
  /** Where the token before this one ended. */
  previousEnd = 0;
  /** The latest word. */
  word = NO_WORD;
  value: Value = null;

  constructor(
    readonly text: string,
    from: number,
    private readonly limit: number,
  ) {
    this.end = from;
    this.advance();
  }

  advance(): void {
    const { text } = this;
    let at = (this.previousEnd = this.end);
    let code = text.charCodeAt(at);
    while (at < this.limit && (code === 32 || code === 10 || code === 9 || code === 13)) code = text.charCodeAt(++at);
    this.start = at;
    const plain = code < 128 ? PLAIN_SYMBOLS[code] : undefined;
    if (at >= this.limit) this.emit('end', 0);
    else if (plain !== undefined) this.emit(plain, 1);
    else if (isNameStart(code) && !(code === 36 && text.charCodeAt(at + 1) === 91)) this.readWord();
    else if (isDigit(code)) this.number();
    else if (code === 39 || code === 34) this.string(code);
    else this.symbol(code, text.charCodeAt(at + 1));
  }

  /** Moves past the token if it is this one. */
  take(token: string): boolean {
    if (this.token !== token) return false;
    this.advance();
    return true;
  }

  fail(code: string, message: string, hint?: string): never {
    throw syntaxFault(code, message, { start: this.start, end: Math.max(this.end, this.start + 1) }, hint);
  }

  private emit(token: string, length: number): void {
    this.token = token;
    this.end = this.start + length;
  }

  private readWord(): void {
    const { text, start } = this;
    let at = start;
    let high = 0;
    let low = 0;
    let code = 0;
    for (; at < text.length; at++) {
      code = text.charCodeAt(at);
      const digit = code < 128 ? (WORD_DIGITS[code] as number) : 0;
      if (digit === 0) break;
      high = ((high << 6) | (low >> 24)) & 0x3fffffff;
      low = ((low << 6) | digit) & 0x3fffffff;
    }
    if (code === 36 || code > 127) {
      while (isNameStart(text.charCodeAt(at)) || isDigit(text.charCodeAt(at))) at++;
      this.word = wordOf(text.slice(start, at));
    } else {
      this.word = wordAt(text, start, at, high, low);
    }
    this.emit(this.word.token, at - start);
  }

  private string(mark: number): void {
    const { text, start } = this;
    let close = start + 1;
    let doubled = false;
    for (; close < this.limit; close++) {
      if (text.charCodeAt(close) !== mark) continue;
      if (close + 1 === this.limit || text.charCodeAt(close + 1) !== mark) break;
      doubled = true;
      close++;
    }
    if (close >= this.limit) this.fail('EL1046E', 'This text has no closing quote');
    const content = text.slice(start + 1, close);
    this.value = doubled ? content.replaceAll(text.charAt(start).repeat(2), text.charAt(start)) : content;
    this.emit('literal', close + 1 - start);
  }

  private number(): void {
    const { text, start } = this;
    let at = start;
    let small = 0;
    for (; isDigit(text.charCodeAt(at)); at++) small = small * 10 + text.charCodeAt(at) - 48;
    const next = text.charCodeAt(at);
    if (small <= INT_MAX && next !== 46 && !isNameStart(next)) {
      this.value = small;
      return this.emit('literal', at - start);
    }
    NUMBER.lastIndex = start;
    const [whole = '', hex, hexLong, digits = '', fraction, isLong, exponent = '', suffix] = NUMBER.exec(text) ?? [];
    this.emit('literal', whole.length);
    if (hex === '' || /[^\d]$/.test(exponent) || (fraction && isLong)) {
      this.fail('EL1040E', `${whole} is not a number`);
    }
    if (fraction || exponent || suffix) {
      this.value = (suffix === 'f' || suffix === 'F' ? float : double)(Number(digits + exponent));
    } else {
      this.value = this.integer(BigInt(hex ? `0x${hex}` : digits), Boolean(hexLong ?? isLong));
    }
  }

  private integer(value: bigint, isLong: boolean): Value {
    if (value > LONG_MAX) this.fail(isLong ? 'EL1036E' : 'EL1035E', `${value} is too large for a long`);
    if (isLong) return long(value);
    if (value > INT_MAX) this.fail('EL1035E', `${value} is too large for an int`, `Write ${value}L to make it a long.`);
    return Number(value);
  }

  private symbol(code: number, next: number): void {
    const token = symbolOf(code, next);
    if (token !== undefined) return this.emit(token, token.length);
    this.emit('', 1);
    if (code === 124) this.fail('EL1069E', "A single '|' is no operator", "Write '||' or 'or'.");
    if (code === 92) this.fail('EL1065E', 'A backslash may stand only inside quotes');
    const isCurly = code >= 0x2018 && code <= 0x201d;
    const character = `${JSON.stringify(this.text[this.start])} (U+${code.toString(16).toUpperCase().padStart(4, '0')})`;
    const hint = isCurly ? 'Use straight quotes.' : undefined;
    this.fail('IllegalStateException', `The character ${character} has no meaning here`, hint);
  }
}

function symbolTable(symbols: string): (string | undefined)[] {
  const table = new Array<string | undefined>(128).fill(undefined);
  for (const symbol of symbols) table[symbol.charCodeAt(0)] = symbol;
  return table;
}

/** Those that never begin a longer one. */
const PLAIN_SYMBOLS = symbolTable('.,:()[]{}#@*/%');
const SINGLE_SYMBOLS = symbolTable('+-^!?=<>&');

const DOUBLE_SYMBOLS = new Map(
  ['++', '--', '==', '!=', '<=', '>=', '&&', '||', '?.', '?:', '?[', '![', '^[', '$['].map((symbol) => [
    symbol.charCodeAt(0) * 65536 + symbol.charCodeAt(1),
    symbol,
  ]),
);

function symbolOf(code: number, next: number): string | undefined {
  const mayPair = next === code || next === 61 || next === 91 || code === 63;
  return (mayPair ? DOUBLE_SYMBOLS.get(code * 65536 + next) : undefined) ?? SINGLE_SYMBOLS[code];
}
