import { spend } from './limits.ts';

const MAX_NAME_LENGTH = 100;

/**
 * The candidates that `name` is most likely a slip for, best first: another case, a small typo, or a part of it.
 * @example nearNames('bakee', ['Bake', 'Deploy']); // ['Bake']
 */
export function nearNames(name: string, candidates: Iterable<string>, limit = 3): string[] {
  if (name.length > MAX_NAME_LENGTH) return [];
  const wanted = name.toLowerCase();
  const allowed = Math.min(3, Math.floor((wanted.length + 1) / 3));
  const scored: [string, number][] = [];
  for (const candidate of new Set(candidates)) {
    if (candidate === name) continue;
    const lower = candidate.toLowerCase();
    const edits = Math.abs(lower.length - wanted.length) > allowed ? Infinity : distance(wanted, lower);
    if (edits <= allowed) scored.push([candidate, edits]);
    else if (wanted.length >= 4 && lower.includes(wanted)) scored.push([candidate, allowed + 1]);
  }
  scored.sort((a, b) => a[1] - b[1]);
  const best = scored[0]?.[1];
  return scored
    .filter(([, edits]) => edits === best)
    .slice(0, limit)
    .map(([candidate]) => candidate);
}

/** `Did you mean 'a' or 'b'?`, or undefined when no candidate is near. */
export function didYouMean(name: string, candidates: Iterable<string>): string | undefined {
  const near = nearNames(name, candidates);
  return near.length > 0 ? `Did you mean ${near.map((found) => `'${found}'`).join(' or ')}?` : undefined;
}

/** Edit distance, with a swap of two neighbours as one edit. */
function distance(a: string, b: string): number {
  spend(2 * a.length * b.length);
  let twoBack: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  const cost = (row: number[], index: number): number => row[index] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const change = cost(previous, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? cost(twoBack, j - 2) + 1 : Infinity;
      row[j] = Math.min(change, swap, cost(previous, j) + 1, cost(row, j - 1) + 1);
    }
    [twoBack, previous] = [previous, row];
  }
  return cost(previous, b.length);
}
