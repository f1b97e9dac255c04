import { fault, limitFault, quote, unsupported } from '../../diagnostics/fault.ts';
import { LIMITS, spend } from '../../diagnostics/limits.ts';
import { changeCase, foldAscii, foldUnicode, namedSet, shorthand } from './character-sets.ts';
import type { CharacterTest } from './pattern.ts';

const CONTROLS = new Map(Object.entries({ t: 9, n: 10, r: 13, f: 12, a: 7, e: 27 }));

/** The half of the grammar that is about single characters: escapes and `[…]`. */
export class ClassParser {
  protected at = 0;
  /** The letters of the flags that are on. */
  protected flags = '';
  protected readonly text: string;
  private depth = 0;

  constructor(private readonly source: string) {
    const escape = (whole: string, quoted?: string): string =>
      quoted?.replace(/[^]/gu, (character) => `\\x{${character.codePointAt(0)?.toString(16)}}`) ?? whole;
    this.text = source.replace(/\\Q([^]*?)(?:\\E|$)|\\[^]/g, escape);
  }

  protected has(flag: string): boolean {
    return this.flags.includes(flag);
  }

  protected fail(reason: string, hint?: string): never {
    throw fault('PatternSyntaxException', `${quote(this.source)} is not a regular expression: ${reason}`, hint);
  }

  protected nested<T>(parse: () => T): T {
    if (++this.depth > LIMITS.nesting)
      throw limitFault(`A pattern may be nested ${LIMITS.nesting} levels deep at most`);
    const result = parse();
    this.depth--;
    return result;
  }

  /** The next character, past space and comments under `(?x)`. */
  protected peek(): string | undefined {
    if (this.has('x')) this.read(/(?:[ \t-\r]|#.*)*/y);
    return this.text[this.at];
  }

  protected take(symbols: string): boolean {
    this.peek();
    if (!this.text.startsWith(symbols, this.at)) return false;
    this.at += symbols.length;
    return true;
  }

  protected read(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.at;
    const found = sticky.exec(this.text);
    if (found) this.at = sticky.lastIndex;
    return found;
  }

  protected folding(): (code: number) => number {
    if (!this.has('i')) return (code) => code;
    return this.has('u') || this.has('U') ? foldUnicode : foldAscii;
  }

  /** One character, escaped or not, or a set such as `\d`. */
  protected single(): number | CharacterTest {
    if (!this.take('\\')) return this.codePoint();
    const digits = this.read(/x\{([\da-fA-F]+)\}|x([\da-fA-F]{2})|u([\da-fA-F]{4})|0([0-3]?[0-7]{1,2})/y);
    if (digits) return this.numbered(digits);
    const code = this.codePoint();
    const letter = String.fromCodePoint(code);
    if (!/[a-zA-Z\d]/.test(letter)) return code;
    if (letter === 'c') return this.codePoint() ^ 64;
    if (letter === 'p' || letter === 'P') return this.property(letter === 'p');
    if (letter === 'N' || letter === 'X') throw unsupported(`\\${letter} in a regular expression`);
    return CONTROLS.get(letter) ?? shorthand(letter, this.has('U')) ?? this.fail(`\\${letter} means nothing here`);
  }

  protected range(low: number, high: number): CharacterTest {
    const exact: CharacterTest = (code) => code >= low && code <= high;
    if (!this.has('i')) return exact;
    const limit = this.folding() === foldUnicode ? Infinity : 128;
    return (code) => exact(code) || (code < limit && (exact(changeCase(code, true)) || exact(foldUnicode(code))));
  }

  /** What follows a `[`. */
  protected characterClass(): CharacterTest {
    const negated = this.read(/\^/y) !== null;
    const unions: CharacterTest[][] = [];
    let members: CharacterTest[] = [];
    // A `]` that comes first is a member.
    do {
      if (this.peek() === undefined) this.fail("nothing closes a '['");
      if (this.take('&&')) {
        unions.push(members);
        members = [];
      } else {
        members.push(this.take('[') ? this.nested(() => this.characterClass()) : this.member());
      }
    } while (!this.take(']'));
    const parts = [...unions, members].filter((union) => union.length > 0);
    if (parts.length === 0) this.fail("a class has nothing on either side of '&&'");
    const cost = parts.flat().length * 4;
    return (code) => {
      spend(cost);
      return parts.every((union) => union.some((member) => member(code))) !== negated;
    };
  }

  private member(): CharacterTest {
    const low = this.single();
    if (typeof low !== 'number') return low;
    if (!this.read(/-(?![[\]])/y)) return this.range(low, low);
    const high = this.single();
    if (typeof high !== 'number' || high < low) this.fail('a range runs backwards');
    return this.range(low, high);
  }

  private codePoint(): number {
    const code = this.text.codePointAt(this.at) ?? this.fail('it ends too early');
    this.at += code > 0xffff ? 2 : 1;
    return code;
  }

  private numbered([, braced, short, unit, octal]: RegExpExecArray): number {
    const code = octal === undefined ? parseInt(braced ?? short ?? unit ?? '', 16) : parseInt(octal, 8);
    if (code > 0x10ffff) this.fail('a code point is too large');
    const low = unit && code >= 0xd800 && code < 0xdc00 ? this.read(/\\u([dD][c-fC-F][\da-fA-F]{2})/y)?.[1] : undefined;
    return low ? (String.fromCharCode(code, parseInt(low, 16)).codePointAt(0) ?? code) : code;
  }

  private property(wanted: boolean): CharacterTest {
    const [, braced, letter] = this.read(/\{([^}]*)\}|(\w)/y) ?? this.fail('\\p needs a name in braces');
    const name = braced ?? letter ?? '';
    const test = namedSet(name, this.has('U'), this.has('i')) ?? this.fail(`there is no property ${quote(name)}`);
    return wanted ? test : (code) => !test(code);
  }
}
