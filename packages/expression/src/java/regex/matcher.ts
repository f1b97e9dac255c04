import { spend } from '../../diagnostics/limits.ts';
import { type CharacterTest, lengthRange, type Look, type Pattern, type Repeat } from './pattern.ts';

// JavaScript's own RegExp cannot be stopped once it runs away, and lacks Java's possessive and atomic groups.

/** Matches the rest of a pattern from an offset. Returns where the match ends, or `NO_MATCH`. */
type Step = (at: number) => number;

export const NO_MATCH = -1;

/** What the steps of one pattern share while it is being matched. */
export interface MatchState {
  text: string;
  /** The start and end of each group, or -1. */
  readonly groups: number[];
  previousEnd: number;
}

export const ACCEPT: Step = (at) => at;

const widthOf = (code: number): number => (code > 0xffff ? 2 : 1);

/** A character test with its results for ASCII so far: 0 for not asked, 1 for yes, 2 for no. */
interface Tester {
  readonly test: CharacterTest;
  readonly ascii: Uint8Array;
}

const testerFor = (test: CharacterTest): Tester => ({ test, ascii: new Uint8Array(128) });

/** How many units the character at an offset has, or 0 if it fails the test or the text has ended. */
function passes({ test, ascii }: Tester, text: string, at: number): number {
  if (at >= text.length) return 0;
  const unit = text.charCodeAt(at);
  if (unit < 128) return (ascii[unit] ||= test(unit) ? 1 : 2) & 1;
  const code = text.codePointAt(at) ?? unit;
  spend(4);
  return test(code) ? widthOf(code) : 0;
}

export function compileSteps(pattern: Pattern, next: Step, state: MatchState): Step {
  switch (pattern.kind) {
    case 'character': {
      const tester = testerFor(pattern.test);
      return (at) => {
        spend(1);
        const width = passes(tester, state.text, at);
        return width > 0 ? next(at + width) : NO_MATCH;
      };
    }
    case 'sequence':
      return pattern.items.reduceRight((rest, item) => compileSteps(item, rest, state), next);
    case 'choice':
      return firstOf(pattern.items.map((item) => compileSteps(item, next, state)));
    case 'group':
      return capture(pattern.index, pattern.body, next, state);
    case 'atomic': {
      const body = compileSteps(pattern.body, ACCEPT, state);
      return (at) => {
        const end = body(at);
        return end === NO_MATCH ? end : next(end);
      };
    }
    case 'anchor':
      return (at) => {
        spend(2);
        return pattern.test(state.text, at, state.previousEnd) ? next(at) : NO_MATCH;
      };
    case 'reference':
      return backReference(pattern.index, pattern.fold, next, state);
    case 'look':
      return lookAround(pattern, next, state);
    case 'repeat':
      if (pattern.body.kind !== 'character') return repeatGroup(pattern, next, state);
      return (pattern.lazy ? fewestCharacters : mostCharacters)(testerFor(pattern.body.test), pattern, next, state);
  }
}

function firstOf(branches: readonly Step[]): Step {
  return (at) => {
    for (const branch of branches) {
      spend(1);
      const end = branch(at);
      if (end !== NO_MATCH) return end;
    }
    return NO_MATCH;
  };
}

function capture(index: number, body: Pattern, next: Step, state: MatchState): Step {
  const { groups } = state;
  let opened = NO_MATCH;
  const close: Step = (at) => {
    const start = groups[2 * index] ?? NO_MATCH;
    const stop = groups[2 * index + 1] ?? NO_MATCH;
    groups[2 * index] = opened;
    groups[2 * index + 1] = at;
    const end = next(at);
    if (end !== NO_MATCH) return end;
    groups[2 * index] = start;
    groups[2 * index + 1] = stop;
    return end;
  };
  const inside = compileSteps(body, close, state);
  return (at) => {
    spend(2);
    const outer = opened;
    opened = at;
    const end = inside(at);
    opened = outer;
    return end;
  };
}

function backReference(index: number, fold: (code: number) => number, next: Step, state: MatchState): Step {
  return (at) => {
    const { text, groups } = state;
    const start = groups[2 * index] ?? NO_MATCH;
    const length = (groups[2 * index + 1] ?? NO_MATCH) - start;
    spend(2 + length);
    if (start === NO_MATCH || at + length > text.length) return NO_MATCH;
    for (let offset = 0; offset < length; offset++) {
      if (fold(text.charCodeAt(start + offset)) !== fold(text.charCodeAt(at + offset))) return NO_MATCH;
    }
    return next(at + length);
  };
}

function lookAround({ body, behind, negated }: Look, next: Step, state: MatchState): Step {
  let goal = 0;
  const inside = compileSteps(body, behind ? (at) => (at === goal ? at : NO_MATCH) : ACCEPT, state);
  const [nearest, furthest] = behind ? lengthRange(body) : [0, 0];
  return (at) => {
    let found = false;
    for (let from = at - nearest; !found && from >= Math.max(0, at - furthest); from--) {
      spend(2);
      goal = at;
      found = inside(from) !== NO_MATCH;
    }
    return found === negated ? NO_MATCH : next(at);
  };
}

function mostCharacters(tester: Tester, { min, max }: Repeat, next: Step, state: MatchState): Step {
  return (start) => {
    const { text } = state;
    let at = start;
    let count = 0;
    for (let width; count < max && (width = passes(tester, text, at)) > 0; count++) at += width;
    const hasPairs = at - start > count;
    spend(1 + count);
    for (; count >= min; count--) {
      const end = next(at);
      if (end !== NO_MATCH) return end;
      at -= hasPairs && at - 2 >= start ? widthOf(text.codePointAt(at - 2) ?? 0) : 1;
    }
    return NO_MATCH;
  };
}

function fewestCharacters(tester: Tester, { min, max }: Repeat, next: Step, state: MatchState): Step {
  return (start) => {
    for (let at = start, count = 0; ; count++) {
      spend(1);
      const end = count >= min ? next(at) : NO_MATCH;
      const width = passes(tester, state.text, at);
      if (end !== NO_MATCH || count >= max || width === 0) return end;
      at += width;
    }
  };
}

function repeatGroup({ body, min, max, lazy }: Repeat, next: Step, state: MatchState): Step {
  let rounds = 0;
  let roundStart = NO_MATCH;
  const inState = (newRounds: number, newStart: number, step: Step, at: number): number => {
    const outerRounds = rounds;
    const outerStart = roundStart;
    rounds = newRounds;
    roundStart = newStart;
    const end = step(at);
    rounds = outerRounds;
    roundStart = outerStart;
    return end;
  };
  const again: Step = (at) => (rounds < max ? inState(rounds + 1, at, inside, at) : NO_MATCH);
  const decide: Step = (at) => {
    spend(4);
    // A round that matched nothing is the last.
    if (at === roundStart) return next(at);
    if (rounds < min) return again(at);
    const end = lazy ? next(at) : again(at);
    if (end !== NO_MATCH) return end;
    return lazy ? again(at) : next(at);
  };
  const inside = compileSteps(body, decide, state);
  return (at) => inState(0, NO_MATCH, decide, at);
}
