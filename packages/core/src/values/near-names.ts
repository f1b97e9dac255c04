import { closestNames } from '@org/expression/basics';

/** The known name that `name` is most likely a slip for, if any is within `maxEdits` of it. */
export function nearestName(
  name: string,
  known: Iterable<string>,
  maxEdits = Math.max(1, Math.floor(name.length / 3)),
): string | undefined {
  return closestNames(name, known, maxEdits)[0];
}

/** A sentence to append to an error, with its leading space, or nothing when no known name is close. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const nearest = nearestName(name, known);
  return nearest === undefined ? '' : ` Did you mean "${nearest}"?`;
}
