import { didYouMean, isValues } from '@org/core/basics';
import { references, type ScopeOptions } from '@org/expression';
import { requisitesOf } from '@org/expression/basics';
import type { Stage, Values } from '@org/stage-kit';
import { findStageType, typeNameOf } from '../../catalogue/stage-types.ts';
import type { FilePlace, Flaw, Path } from './finding.ts';
import { buildGraph, type StageGraph } from './stage-graph.ts';

/** A pipeline to lint: as it is saved, or as a template and its config make it. */
export interface LintTarget {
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

/** Suggests near names. Each search reads every name, so a pipeline with thousands of typos gets only the first few. */
export function suggester(known: Iterable<string>): (name: string) => string {
  const names = [...known];
  let left = MAX_SUGGESTIONS;
  return (name) => (left-- > 0 ? didYouMean(name, names) : '');
}

export type Reference = ReturnType<typeof references>[number];

/** A text with `${…}` that Orca evaluates. */
export interface ExpressionText {
  readonly path: Path;
  /** The index of its stage, if it is in one. */
  readonly stage: number | undefined;
  readonly text: string;
  readonly references: readonly Reference[];
}

/** Orca puts `${…}` around a condition that has none. */
function isCondition(path: Path): boolean {
  return /^stages\.\d+\.(stageEnabled|preconditions\.\d+\.context)\.expression$/.test(path.join('.'));
}

function collect(value: unknown, path: Path, stage: number | undefined, texts: ExpressionText[]): void {
  if (typeof value === 'string') {
    const isBare = path.at(-1) === 'expression' && !value.includes('${') && value.trim() !== '' && isCondition(path);
    const text = isBare ? `\${${value}}` : value;
    if (text.includes('${')) texts.push({ path, stage, text, references: references(text) });
  } else if (Array.isArray(value)) {
    value.forEach((item, index) => collect(item, [...path, index], stage, texts));
  } else if (isValues(value)) {
    for (const [key, item] of Object.entries(value)) {
      const below = [...path, key];
      if (key.includes('${')) collect(key, below, stage, texts);
      collect(item, below, stage, texts);
    }
  }
}

function evaluatedPart(stage: Values): Values {
  if (String(stage.skipExpressionEvaluation) !== 'true') return stage;
  const spared = findStageType(typeNameOf(String(stage.type), stage))?.unevaluated ?? [];
  return Object.fromEntries(Object.entries(stage).filter(([key]) => !spared.includes(key)));
}

/** Every text of a pipeline that holds an expression, keys included. */
function findTexts({ stages, ...settings }: Values): ExpressionText[] {
  const texts: ExpressionText[] = [];
  collect(settings, [], undefined, texts);
  mapsIn(stages).forEach((stage, index) => collect(evaluatedPart(stage), ['stages', index], index, texts));
  return texts;
}

/** A pipeline, indexed once for all rules. Stages are known by their index. */
export interface Analysis extends LintTarget {
  readonly extensions: Extensions;
  readonly stages: readonly Values[];
  readonly byRefId: ReadonlyMap<string, readonly number[]>;
  readonly byName: ReadonlyMap<string, readonly number[]>;
  readonly graph: StageGraph;
  readonly texts: readonly ExpressionText[];
}

export type Rule = (analysis: Analysis) => Iterable<Flaw>;

export function analyse(target: LintTarget, extensions: Extensions): Analysis {
  const stages = mapsIn(target.pipeline.stages);
  const byRefId = indexBy(stages, 'refId');
  const parents = stages.map((stage) => requisitesOf(stage).flatMap((refId) => byRefId.get(refId)?.[0] ?? []));
  const graph = buildGraph(parents);
  return {
    ...target,
    extensions,
    stages,
    byRefId,
    byName: indexBy(stages, 'name'),
    graph,
    texts: findTexts(target.pipeline),
  };
}

/** The stages that have ended before one starts, nearest first. Stages that all lack a refId run in order. */
export function* upstreamOf(
  { stages, graph, byRefId }: Analysis,
  index: number,
  { includeOwn = false } = {},
): Iterable<Values> {
  const reached = new Set([index]);
  for (const each of reached) {
    const stage = stages[each];
    if (stage && (includeOwn || each !== index)) yield stage;
    const parents = byRefId.size === 0 && each > 0 ? [each - 1] : graph.parents[each];
    for (const parent of parents ?? []) reached.add(parent);
  }
}
