/**
 * What `@org/core` and the engine share with this package, which may import no other. It loads nothing else.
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

/** A stage of an execution. One that was read from a file may have anything in any field. */
export type LinkedStage = Readonly<
  Partial<Record<'id' | 'refId' | 'requisiteStageRefIds' | 'parentStageId' | 'syntheticStageOwner', unknown>>
>;

export function requisitesOf({ requisiteStageRefIds: refIds }: LinkedStage): string[] {
  return Array.isArray(refIds) ? refIds.map(String) : [];
}

/** Returns a function that lists the stages which have any of some keys, in their order in `stages`. */
function indexStages<Stage>(
  stages: readonly Stage[],
  keysOf: (stage: Stage) => readonly unknown[],
): (keys: readonly unknown[]) => Stage[] {
  const positions = new Map<unknown, number[]>();
  for (const [position, stage] of stages.entries()) {
    for (const key of keysOf(stage)) if (!positions.get(key)?.push(position)) positions.set(key, [position]);
  }
  return (keys) =>
    [...new Set(keys.flatMap((key) => positions.get(key) ?? []))]
      .sort((one, other) => one - other)
      .map((position) => stages[position] as Stage);
}

/** The stage and those whose outputs it inherits, in the order in which Orca searches them. */
export function ancestorsOf<Stage extends LinkedStage>(
  stage: Stage,
  stages: readonly Stage[],
  { onlyParents = false } = {},
): Stage[] {
  const withRefIds = indexStages(stages, ({ refId }) => [String(refId)]);
  const childrenOf = indexStages(stages, ({ parentStageId }) => (parentStageId == null ? [] : [parentStageId]));
  const found = new Set([stage]);
  const visited = new Set<Stage>();
  const pending = [stage];
  for (let next = pending.pop(); next; next = pending.pop()) {
    if (visited.has(next)) continue;
    visited.add(next);
    const { parentStageId, syntheticStageOwner } = next;
    const requisites = onlyParents ? [] : requisitesOf(next);
    let upstream = withRefIds(requisites);
    let level = [...upstream, ...childrenOf(upstream.map(({ id }) => id))];
    if (requisites.length === 0 && parentStageId != null) {
      const siblings = syntheticStageOwner === 'STAGE_AFTER' ? childrenOf([parentStageId]) : [];
      upstream = stages.filter(({ id }) => id === parentStageId);
      level = [...siblings.filter((each) => each.syntheticStageOwner === 'STAGE_BEFORE'), ...upstream];
    }
    for (const ancestor of level) found.add(ancestor);
    pending.push(...upstream.reverse());
  }
  return [...found];
}

/**
 * The top-level stages in Orca's order: first all that wait for nothing, then all that wait only for those, and so on.
 * A stage that waits for a missing stage, or for a cycle, is left out.
 */
export function inGraphOrder<Stage extends LinkedStage>(stages: readonly Stage[]): Stage[] {
  const topLevel = stages.filter(({ parentStageId }) => parentStageId == null);
  const waitingFor = indexStages(topLevel, requisitesOf);
  const unmet = new Map(topLevel.map((stage) => [stage, new Set(requisitesOf(stage))]));
  const levels = [topLevel.filter((stage) => unmet.get(stage)?.size === 0)];
  for (const level of levels) {
    const refIds = level.map(({ refId }) => String(refId));
    const waiting = waitingFor(refIds).filter((stage) => unmet.get(stage)?.size !== 0);
    for (const refId of refIds) for (const stage of waitingFor([refId])) unmet.get(stage)?.delete(refId);
    const next = waiting.filter((stage) => unmet.get(stage)?.size === 0);
    if (next.length > 0) levels.push(next);
  }
  return levels.flat();
}
