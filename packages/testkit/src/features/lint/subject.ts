import { didYouMean, isValues } from '@org/core/basics';
import type { ScopeOptions } from '@org/expression';
import type { Stage, Values } from '@org/stage-kit';
import type { FilePlace, Path } from './finding.ts';

/** A pipeline to lint: as it is saved, or as a template and its config make it. */
export interface Subject {
  readonly pipeline: Values;
  /** The variables that its template declares. Absent for a pipeline that has none. */
  readonly variables?: readonly string[];
  /** A template without its config, which may add stages and parameters; or the other way round. */
  readonly isPartial?: boolean;
  locate(path: Path): FilePlace;
}

/** What the loaded plugins declare. */
export interface Extensions {
  readonly stages: readonly Stage[];
  readonly functions: ScopeOptions['functions'];
}

/** The maps in a list. Anything else that stands there counts as an empty map, so that indexes hold. */
export function mapsIn(list: unknown): Values[] {
  return Array.isArray(list) ? list.map((item) => (isValues(item) ? item : {})) : [];
}

export function nameOf(stage: Values | undefined): string {
  return `"${String(stage?.name ?? stage?.refId ?? stage?.type ?? 'unnamed')}"`;
}

/** The indexes of the stages that have each value of a key. */
export function indexBy(stages: readonly Values[], key: string): Map<string, number[]> {
  const indexes = new Map<string, number[]>();
  stages.forEach((stage, index) => {
    const value = stage[key];
    if (typeof value === 'string' && !indexes.get(value)?.push(index)) indexes.set(value, [index]);
  });
  return indexes;
}

const MAX_SUGGESTIONS = 50;

/** Suggests near names. Each search reads every name, so a pipeline with thousands of slips gets only the first few. */
export function suggester(known: Iterable<string>): (name: string) => string {
  const names = [...known];
  let left = MAX_SUGGESTIONS;
  return (name) => (left-- > 0 ? didYouMean(name, names) : '');
}
