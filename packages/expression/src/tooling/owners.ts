import { LIMITS, resetBudget } from '../diagnostics/limits.ts';
import { compileTree } from '../evaluation/compile-node.ts';
import { Run } from '../model/run.ts';
import { createScope, type Scope } from '../model/scope.ts';
import { childrenOf, type Node } from '../syntax/nodes.ts';
import { buildProgram } from '../templates/program.ts';
import { itemsOf } from '../values/containers.ts';
import type { Value } from '../values/value.ts';
import { type Cursor, MARKER } from './cursor.ts';

/** Inside a selection or projection, so many elements are looked at. */
const SAMPLE = 20;

interface Place {
  readonly active: Value;
  readonly element: Value;
}

/** The values whose member is being typed: one, or inside a selection or projection one for each element. */
export function ownersAt({ before, closing }: Cursor, scope: Scope): Value[] {
  const [part] = buildProgram(`\${${before}${MARKER}${closing}}`).parts;
  if (part === undefined || typeof part === 'string') return [];
  // Typing must not reach the outside world.
  const run = new Run(createScope({ ...scope.options, fetch: undefined, lookups: undefined, functions: undefined }));
  const outerBudget = resetBudget(LIMITS.steps / 10);
  try {
    return descend(part.node, [{ active: run.root, element: run.root }], run);
  } finally {
    run.undoChanges();
    resetBudget(outerBudget);
  }
}

const isMarker = (node: Node): boolean => node.kind === 'property' && node.name === MARKER;

function descend(node: Node, places: Place[], run: Run): Value[] {
  const target = 'target' in node ? node.target : undefined;
  const targets = (): Value[] => places.flatMap((place) => (target ? attempt(target, place, run) : [place.active]));
  const isKey = node.kind === 'index' && isMarker(node.index) && childrenOf(node.index).length === 0;
  if (isMarker(node) || isKey) return targets();
  // The text was cut at the cursor, so the way to it is the last child that is not the filler of a ternary.
  const child = childrenOf(node).findLast(({ kind }) => kind !== 'literal');
  if (!child) return [];
  if (child === target) return descend(child, places, run);
  if (node.kind === 'loop') {
    const elements = targets().flatMap((source) => itemsOf(source) ?? []);
    return descend(
      child,
      elements.slice(0, SAMPLE).map((element) => ({ active: element, element })),
      run,
    );
  }
  const activeIn = ({ active, element }: Place): Value => (node.kind === 'method' ? element : active);
  return descend(
    child,
    places.map((place) => ({ ...place, active: node.kind === 'index' ? run.root : activeIn(place) })),
    run,
  );
}

function attempt(node: Node, { active, element }: Place, run: Run): Value[] {
  run.element = element;
  run.operations = 0;
  try {
    return [compileTree(node)(active, run)];
  } catch {
    // What cannot be evaluated has no members to offer.
    return [];
  }
}
