/**
 * What `@org/core` shares with this package, which may import no other. It loads nothing else.
 * @internal
 * @packageDocumentation
 */

/** The statuses for which each of the predicates of Orca's `ExecutionStatus` holds. */
export const STATUS_GROUPS: Readonly<Record<'complete' | 'halt' | 'successful' | 'failure', readonly string[]>> = {
  complete: ['SUCCEEDED', 'FAILED_CONTINUE', 'TERMINAL', 'CANCELED', 'STOPPED', 'SKIPPED'],
  halt: ['TERMINAL', 'CANCELED', 'STOPPED'],
  successful: ['SUCCEEDED', 'STOPPED', 'SKIPPED'],
  failure: ['TERMINAL', 'STOPPED', 'FAILED_CONTINUE'],
};

const MAX_NAME_LENGTH = 200;

/** The edits that turn one text into the other, where swapping two neighbours is one. */
function editDistance(from: string, to: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 1; row <= from.length; row++) {
    const current = [row];
    for (let column = 1; column <= to.length; column++) {
      const swapped = from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      current[column] = Math.min(
        (last[column] ?? Infinity) + 1,
        (current[column - 1] ?? Infinity) + 1,
        (last[column - 1] ?? Infinity) + (from[row - 1] === to[column - 1] ? 0 : 1),
        swapped ? (beforeLast[column - 2] ?? Infinity) + 1 : Infinity,
      );
    }
    [beforeLast, last] = [last, current];
  }
  return last[to.length] ?? 0;
}

/** The candidates that are the fewest edits from `name`, and at most `maxEdits`. Letter case does not count. */
export function closestNames(name: string, candidates: Iterable<string>, maxEdits: number): string[] {
  let closest: string[] = [];
  let limit = maxEdits;
  for (const candidate of name.length > MAX_NAME_LENGTH ? [] : candidates) {
    if (Math.abs(candidate.length - name.length) > limit) continue;
    const edits = editDistance(name.toLowerCase(), candidate.toLowerCase());
    if (edits < limit) [closest, limit] = [[], edits];
    if (edits === limit) closest.push(candidate);
  }
  return closest;
}
