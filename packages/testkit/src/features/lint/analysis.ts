import type { Values } from '@org/stage-kit';
import type { Flaw } from './finding.ts';
import { buildGraph, type StageGraph } from './stage-graph.ts';
import { type Extensions, indexBy, mapsIn, type Subject } from './subject.ts';
import { type ExpressionText, findTexts } from './texts.ts';

/** A pipeline, indexed once for all rules. Stages are known by their index. */
export interface Analysis extends Subject {
  readonly extensions: Extensions;
  readonly stages: readonly Values[];
  readonly byRefId: ReadonlyMap<string, readonly number[]>;
  readonly byName: ReadonlyMap<string, readonly number[]>;
  readonly graph: StageGraph;
  readonly texts: readonly ExpressionText[];
}

export type Rule = (analysis: Analysis) => Iterable<Flaw>;

export function requisitesOf(stage: Values | undefined): string[] {
  return Array.isArray(stage?.requisiteStageRefIds) ? stage.requisiteStageRefIds.map(String) : [];
}

export function analyse(subject: Subject, extensions: Extensions): Analysis {
  const stages = mapsIn(subject.pipeline.stages);
  const byRefId = indexBy(stages, 'refId');
  const parents = stages.map((stage) => requisitesOf(stage).flatMap((refId) => byRefId.get(refId)?.[0] ?? []));
  const graph = buildGraph(parents);
  return {
    ...subject,
    extensions,
    stages,
    byRefId,
    byName: indexBy(stages, 'name'),
    graph,
    texts: findTexts(subject.pipeline),
  };
}
