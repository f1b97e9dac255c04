import { requisitesOf } from '@org/expression/basics';
import { type Analysis, nameOf } from '../analysis.ts';
import type { Flaw } from '../finding.ts';
import { findCycles } from '../stage-graph.ts';

const MAX_NAMED = 8;

function* checkRequisites({ stages, byRefId, byName, isPartial }: Analysis, index: number): Iterable<Flaw> {
  for (const [position, refId] of requisitesOf(stages[index] ?? {}).entries()) {
    if (byRefId.has(refId) || refId.includes('${') || refId === '*') continue;
    const named = stages[byName.get(refId)?.[0] ?? -1];
    const hint = named ? ` That is a stage's name: its refId is "${String(named.refId)}".` : '';
    const message = `Stage ${nameOf(stages[index])} waits for the refId "${refId}", which no stage has.${hint}`;
    const path = ['stages', index, 'requisiteStageRefIds', position];
    yield { rule: 'broken-ref-id', path, message, ...(isPartial && { severity: 'warning' }) };
  }
}

function* checkCycles({ stages, graph }: Analysis): Iterable<Flaw> {
  for (const cycle of findCycles(graph)) {
    const [first = 0] = cycle;
    const names = cycle.slice(0, MAX_NAMED).map((index) => nameOf(stages[index]));
    const chain = [...names, ...(cycle.length > MAX_NAMED ? ['…'] : []), nameOf(stages[first])].join(' → ');
    const what =
      cycle.length === 1 ? `Stage ${names[0]} waits for itself` : `These stages wait for each other: ${chain}`;
    yield {
      rule: 'cyclic-ref-id',
      path: ['stages', first, 'requisiteStageRefIds'],
      message: `${what}, and so can never start.`,
    };
  }
}

export function* checkRefIds(analysis: Analysis): Iterable<Flaw> {
  const { stages, byRefId } = analysis;
  for (const [index, stage] of stages.entries()) {
    const [first = index] = byRefId.get(String(stage.refId)) ?? [];
    if (stage.refId == null && stages.length > 1) {
      const message = `Stage ${nameOf(stage)} has no refId, so no stage can wait for it. The order in the file means nothing.`;
      yield { rule: 'missing-ref-id', path: ['stages', index], message };
    } else if (first !== index) {
      const message = `Stage ${nameOf(stage)} has the refId "${String(stage.refId)}", as has ${nameOf(stages[first])}. Give each its own.`;
      yield { rule: 'duplicate-ref-id', path: ['stages', index, 'refId'], message };
    }
    yield* checkRequisites(analysis, index);
  }
  yield* checkCycles(analysis);
}
