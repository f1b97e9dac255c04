export type CharacterTest = (codePoint: number) => boolean;

export interface Repeat {
  readonly kind: 'repeat';
  readonly body: Pattern;
  readonly min: number;
  readonly max: number;
  readonly lazy: boolean;
}

export interface Look {
  readonly kind: 'look';
  readonly body: Pattern;
  readonly behind: boolean;
  readonly negated: boolean;
}

/** A regular expression as a tree. Its flags have been worked into the leaves. */
export type Pattern =
  | { readonly kind: 'character'; readonly test: CharacterTest }
  | { readonly kind: 'sequence' | 'choice'; readonly items: readonly Pattern[] }
  | { readonly kind: 'group'; readonly index: number; readonly body: Pattern }
  | { readonly kind: 'atomic'; readonly body: Pattern }
  | { readonly kind: 'reference'; readonly index: number; readonly fold: (codePoint: number) => number }
  | { readonly kind: 'anchor'; readonly test: (text: string, at: number, previousEnd: number) => boolean }
  | Repeat
  | Look;

/** The fewest and the most UTF-16 units that a pattern can match. */
export function lengthRange(pattern: Pattern): [min: number, max: number] {
  switch (pattern.kind) {
    case 'character':
      return [1, 2];
    case 'sequence':
      return pattern.items.map(lengthRange).reduce(([a, b], [c, d]) => [a + c, b + d], [0, 0]);
    case 'choice':
      return pattern.items.map(lengthRange).reduce(([a, b], [c, d]) => [Math.min(a, c), Math.max(b, d)]);
    case 'group':
    case 'atomic':
      return lengthRange(pattern.body);
    case 'repeat': {
      const [min, max] = lengthRange(pattern.body);
      return [min * pattern.min, max * pattern.max || 0];
    }
    default:
      return [0, pattern.kind === 'reference' ? Infinity : 0];
  }
}
