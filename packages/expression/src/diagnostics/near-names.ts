import { closestNames } from '../basics.ts';
import { spend } from './limits.ts';

const MAX_NAME_LENGTH = 100;

/**
 * The candidates that `name` is most likely a slip for, best first: another case, a small typo, or a part of it.
 * @example nearNames('bakee', ['Bake', 'Deploy']); // ['Bake']
 */
export function nearNames(name: string, candidates: Iterable<string>, limit = 3): string[] {
  if (name.length > MAX_NAME_LENGTH) return [];
  const others = [...new Set(candidates)].filter((candidate) => candidate !== name);
  const maxEdits = Math.min(3, Math.floor((name.length + 1) / 3));
  spend(2 * name.length ** 2 * others.filter(({ length }) => Math.abs(length - name.length) <= maxEdits).length);
  const closest = closestNames(name, others, maxEdits);
  const isPartOf = (candidate: string): boolean =>
    name.length >= 4 && candidate.toLowerCase().includes(name.toLowerCase());
  return (closest.length > 0 ? closest : others.filter(isPartOf)).slice(0, limit);
}

/** `Did you mean 'a' or 'b'?`, or undefined when no candidate is near. */
export function didYouMean(name: string, candidates: Iterable<string>): string | undefined {
  const near = nearNames(name, candidates);
  return near.length > 0 ? `Did you mean ${near.map((found) => `'${found}'`).join(' or ')}?` : undefined;
}
