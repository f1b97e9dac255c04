import { Fault, fault } from '../../diagnostics/fault.ts';
import { ELEMENT_COST, resetBudget, spend, spendOnText } from '../../diagnostics/limits.ts';
import { boundedCache } from '../../values/bounded-cache.ts';
import { ACCEPT, compileSteps, type MatchState, NO_MATCH } from './matcher.ts';
import { type ParsedPattern, parsePattern } from './pattern-parser.ts';

interface Regex extends ParsedPattern {
  readonly state: MatchState;
  readonly prefix: (at: number) => number;
  readonly whole: (at: number) => number;
}

const COMPILE_COST = 200;
const METACHARACTERS = '.$|()[{^?*+\\';

const regexFor = boundedCache<Regex>(
  (source) => {
    spend(COMPILE_COST * (source.length + 1));
    const parsed = parsePattern(source);
    const state: MatchState = { text: '', groups: new Array<number>(2 * parsed.groupCount + 2), previousEnd: 0 };
    const whole = compileSteps(parsed.pattern, (at) => (at === state.text.length ? at : NO_MATCH), state);
    return { ...parsed, state, whole, prefix: compileSteps(parsed.pattern, ACCEPT, state) };
  },
  { entries: 256, characters: 100_000 },
);

function begin(source: string, text: string): Regex {
  const regex = regexFor(source);
  regex.state.text = text;
  regex.state.previousEnd = 0;
  forgetGroups(regex.state);
  return regex;
}

function forgetGroups({ groups }: MatchState): void {
  spend(groups.length);
  for (let index = 0; index < groups.length; index++) groups[index] = NO_MATCH;
}

/** Calls `visit` for each match in turn, until it returns false. */
function eachMatch({ state, prefix }: Regex, visit: (start: number, end: number) => boolean): void {
  const { text } = state;
  for (let at = 0; at <= text.length;) {
    const end = prefix(at);
    if (end === NO_MATCH) {
      at += (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
      continue;
    }
    spend(ELEMENT_COST >> 1);
    state.groups[0] = at;
    state.groups[1] = state.previousEnd = end;
    if (!visit(at, end)) return;
    forgetGroups(state);
    at = end === at ? end + 1 : end;
  }
}

export function matchesWhole(text: string, pattern: string): boolean {
  return begin(pattern, text).whole(0) !== NO_MATCH;
}

/**
 * Whether a Java regular expression matches the whole text, or with `anywhere`, a part of it.
 * @throws {SyntaxError} when Java cannot compile the pattern, or matching passes the limit on steps
 * @internal
 */
export function matchesJavaPattern(text: string, pattern: string, { anywhere = false } = {}): boolean {
  const outerBudget = resetBudget();
  try {
    if (!anywhere) return matchesWhole(text, pattern);
    let isFound = false;
    eachMatch(begin(pattern, text), () => !(isFound = true));
    return isFound;
  } catch (error) {
    throw error instanceof Fault ? new SyntaxError(error.message) : error;
  } finally {
    resetBudget(outerBudget);
  }
}

/** `String.split`, which drops empty parts at the end unless there is a limit. */
export function split(text: string, pattern: string, limit = 0): string[] {
  const isLiteral = limit <= 0 && pattern.length === 1 && !METACHARACTERS.includes(pattern);
  const parts = isLiteral ? splitAtCharacter(text, pattern) : splitAtMatches(text, pattern, limit);
  if (limit === 0 && parts.length > 1) while (parts.at(-1) === '') parts.pop();
  return parts;
}

/** For short texts this is faster than JavaScript's own `split`. */
function splitAtCharacter(text: string, separator: string): string[] {
  const parts: string[] = [];
  let from = 0;
  for (let at = text.indexOf(separator); at !== -1; at = text.indexOf(separator, (from = at + 1))) {
    spend(ELEMENT_COST >> 1);
    parts.push(text.slice(from, at));
  }
  parts.push(text.slice(from));
  return parts;
}

function splitAtMatches(text: string, pattern: string, limit: number): string[] {
  const parts: string[] = [];
  let from = 0;
  eachMatch(begin(pattern, text), (start, end) => {
    if (parts.length === limit - 1) return false;
    if (end > 0) parts.push(text.slice(from, start));
    from = end;
    return true;
  });
  parts.push(text.slice(from));
  return parts;
}

export function replaceMatches(text: string, pattern: string, replacement: string, all: boolean): string {
  const regex = begin(pattern, text);
  const { groups } = regex.state;
  let pieces: (string | number)[] | undefined;
  let result = '';
  let from = 0;
  eachMatch(regex, (start, end) => {
    result += text.slice(from, start);
    // Java finds fault with a replacement only once something has matched.
    for (const piece of (pieces ??= parseReplacement(replacement, regex))) {
      const added = typeof piece === 'string' ? piece : text.slice(groups[2 * piece], groups[2 * piece + 1]);
      spendOnText(added.length + 4);
      result += added;
    }
    from = end;
    return all;
  });
  return result + text.slice(from);
}

/** Texts, and the numbers of the groups that go between them. */
function parseReplacement(replacement: string, { groupCount, names }: Regex): (string | number)[] {
  if (!replacement.includes('$') && !replacement.includes('\\')) return [replacement];
  const pieces: (string | number)[] = [];
  for (const [whole, escaped, digits, name] of replacement.matchAll(/\\([^])|\$(\d+)|\$\{(\w+)\}|[^\\$]+|[^]/g)) {
    if (digits !== undefined) {
      let length = 1;
      while (length < digits.length && Number(digits.slice(0, length + 1)) <= groupCount) length++;
      const group = Number(digits.slice(0, length));
      if (group > groupCount) throw fault('IndexOutOfBoundsException', `The pattern has no group ${group}`);
      pieces.push(group, digits.slice(length));
    } else {
      const piece = name === undefined ? (escaped ?? whole) : names.get(name);
      if (piece === undefined || whole === '$' || whole === '\\') {
        const hint = `For the character itself, write '\\${whole.charAt(0)}'.`;
        throw fault('IllegalArgumentException', `'${whole}' in the replacement refers to nothing`, hint);
      }
      pieces.push(piece);
    }
  }
  return pieces;
}
