import { characterSet } from './character-sets.ts';
import { ClassParser } from './class-parser.ts';
import type { CharacterTest, Pattern } from './pattern.ts';

type Test = Extract<Pattern, { kind: 'anchor' }>['test'];

// In JDK 17 `\b` knows every letter, though `\w` knows only ASCII.
const isWordCharacter = characterSet('\\p{L}\\p{Nd}\\p{Mn}_');

const anchor = (test: Test): Pattern => ({ kind: 'anchor', test });

function isLineBreak(code: number, unixLines: boolean): boolean {
  return code === 10 || (!unixLines && (code === 13 || code === 0x85 || code === 0x2028 || code === 0x2029));
}

function splitsCrLf(text: string, at: number, unixLines: boolean): boolean {
  return !unixLines && text.charCodeAt(at - 1) === 13 && text.charCodeAt(at) === 10;
}

function lineStart(multiline: boolean, unixLines: boolean): Pattern {
  if (!multiline) return anchor((_text, at) => at === 0);
  return anchor((text, at) => {
    if (at === text.length || splitsCrLf(text, at, unixLines)) return false;
    return at === 0 || isLineBreak(text.charCodeAt(at - 1), unixLines);
  });
}

/** Even without `(?m)`, `$` matches before a line break that ends the text. */
function lineEnd(multiline: boolean, unixLines: boolean): Pattern {
  return anchor((text, at) => {
    if (at === text.length) return true;
    if (!isLineBreak(text.charCodeAt(at), unixLines) || splitsCrLf(text, at, unixLines)) return false;
    return multiline || at + (splitsCrLf(text, at + 1, unixLines) ? 2 : 1) === text.length;
  });
}

function wordBoundary(wanted: boolean): Pattern {
  const isWordAt = (text: string, at: number): boolean => isWordCharacter(text.codePointAt(at) ?? 0);
  return anchor((text, at) => (isWordAt(text, at - 1) !== isWordAt(text, at)) === wanted);
}

export interface ParsedPattern {
  readonly pattern: Pattern;
  readonly groupCount: number;
  readonly names: ReadonlyMap<string, number>;
}

const EMPTY: Pattern = { kind: 'sequence', items: [] };
const character = (test: CharacterTest): Pattern => ({ kind: 'character', test });

/** Parses a regular expression in Java's dialect. Throws a `Fault`. */
export function parsePattern(source: string): ParsedPattern {
  return new PatternParser(source).whole();
}

class PatternParser extends ClassParser {
  private groupCount = 0;
  private readonly names = new Map<string, number>();

  whole(): ParsedPattern {
    const pattern = this.choice();
    if (this.peek() !== undefined) this.fail("nothing opens a ')'");
    return { pattern, groupCount: this.groupCount, names: this.names };
  }

  private choice(): Pattern {
    const first = this.sequence();
    const items = [first];
    while (this.take('|')) items.push(this.sequence());
    return items.length === 1 ? first : { kind: 'choice', items };
  }

  private sequence(): Pattern {
    const items: Pattern[] = [];
    for (let next = this.peek(); next !== undefined && next !== '|' && next !== ')'; next = this.peek()) {
      const atom = this.atom(next);
      if (atom) items.push(this.repeated(atom));
    }
    return items.length === 1 && items[0] ? items[0] : { kind: 'sequence', items };
  }

  private repeated(body: Pattern): Pattern {
    const bounds = this.bounds();
    if (!bounds) return body;
    const [min, max] = bounds;
    const lazy = this.take('?');
    const repeat: Pattern = { kind: 'repeat', body, min, max, lazy };
    return !lazy && this.take('+') ? { kind: 'atomic', body: repeat } : repeat;
  }

  private bounds(): [min: number, max: number] | undefined {
    if (this.take('*')) return [0, Infinity];
    if (this.take('+')) return [1, Infinity];
    if (this.take('?')) return [0, 1];
    if (this.peek() !== '{') return undefined;
    const [, min, comma, max] =
      this.read(/\{(\d+)(,)?(\d*)\}/y) ?? this.fail("a '{' starts no count", "For the character itself, write '\\{'.");
    const bounds: [number, number] = [Number(min), comma ? Number(max || Infinity) : Number(min)];
    return bounds[0] <= bounds[1] && bounds[0] < 2 ** 31 ? bounds : this.fail('a count is out of range');
  }

  /** Undefined for `(?i)`, which only sets flags. */
  private atom(next: string): Pattern | undefined {
    if ('*+?'.includes(next))
      this.fail(`nothing comes before a '${next}'`, `For the character itself, write '\\${next}'.`);
    if (next === '{') return EMPTY;
    if (this.take('(')) return this.nested(() => this.group());
    if (this.take('[')) return character(this.characterClass());
    const unixLines = this.has('d');
    if (this.take('^')) return lineStart(this.has('m'), unixLines);
    if (this.take('$')) return lineEnd(this.has('m'), unixLines);
    if (this.take('.')) return character(this.has('s') ? () => true : (code) => !isLineBreak(code, unixLines));
    const special = next === '\\' ? this.special() : undefined;
    if (special) return special;
    const single = this.single();
    return character(typeof single === 'number' ? this.range(single, single) : single);
  }

  private special(): Pattern | undefined {
    const letter = this.read(/\\([AbBGRZzk1-9])/y)?.[1];
    switch (letter) {
      case undefined:
        return undefined;
      case 'A':
        return lineStart(false, false);
      case 'Z':
        return lineEnd(false, this.has('d'));
      case 'z':
        return anchor((text, at) => at === text.length);
      case 'G':
        return anchor((_text, at, previousEnd) => at === previousEnd);
      case 'b':
      case 'B':
        return wordBoundary(letter === 'b');
      case 'R':
        return parsePattern('\\r\\n|\\v').pattern;
      default:
        return { kind: 'reference', index: this.referredGroup(letter), fold: this.folding() };
    }
  }

  private referredGroup(first: string): number {
    if (first === 'k') return this.names.get(this.read(/<(\w+)>/y)?.[1] ?? '') ?? this.fail('\\k names no group');
    let index = Number(first);
    // A further digit belongs to the number only while there is such a group.
    while (index * 10 + parseInt(this.text.charAt(this.at)) <= this.groupCount) {
      index = index * 10 + Number(this.text[this.at++]);
    }
    return index;
  }

  private group(): Pattern | undefined {
    const outerFlags = this.flags;
    const [, on, off = '', ending] = this.read(/\?([idmsuxU]*)(?:-([idmsuxU]*))?([:)])/y) ?? [];
    if (on !== undefined) this.flags = [...new Set(outerFlags + on)].filter((flag) => !off.includes(flag)).join('');
    if (ending === ')') return undefined;
    const wrap = ending === ':' ? (body: Pattern) => body : this.groupKind();
    const body = this.choice();
    if (!this.take(')')) this.fail("nothing closes a '('", "For the character itself, write '\\('.");
    this.flags = outerFlags;
    return wrap(body);
  }

  private groupKind(): (body: Pattern) => Pattern {
    const [, behind, sign] = this.read(/\?(<)?([=!])/y) ?? [];
    if (sign) {
      return (body) => {
        if (behind && hasReference(body)) this.fail('a look-behind cannot refer to a group');
        return { kind: 'look', body, behind: behind !== undefined, negated: sign === '!' };
      };
    }
    if (this.take('?>')) return (body) => ({ kind: 'atomic', body });
    const index = ++this.groupCount;
    const name = this.read(/\?<([a-zA-Z][a-zA-Z\d]*)>/y)?.[1];
    if (name !== undefined && this.names.has(name)) this.fail(`two groups are named ${name}`);
    if (name !== undefined) this.names.set(name, index);
    return (body) => ({ kind: 'group', index, body });
  }
}

/** A look-around inside it has no length, so what that refers to does not count. */
function hasReference(pattern: Pattern): boolean {
  if ('items' in pattern) return pattern.items.some(hasReference);
  return pattern.kind === 'reference' || (pattern.kind !== 'look' && 'body' in pattern && hasReference(pattern.body));
}
