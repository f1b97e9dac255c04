import { bareName, childrenOf, type Node } from '../syntax/nodes.ts';

export type Key = string | number;

/** A node, with where it stands. */
export interface Visit {
  readonly node: Node;
  readonly parent: Visit | undefined;
  /** Whether a bare name here is a root name, and not a key of a list's element. */
  readonly atRoot: boolean;
  readonly inLoop: boolean;
}

/** Every node of a tree, parents first. */
export function visitsOf(root: Node): Visit[] {
  const visits: Visit[] = [];
  const enter = (visit: Visit): void => {
    const { node } = visit;
    visits.push(visit);
    for (const child of childrenOf(node)) {
      if (standsForItself(child, node)) continue;
      enter({
        node: child,
        parent: visit,
        inLoop: visit.inLoop || isBody(child, node),
        atRoot: isAtRoot(child, visit),
      });
    }
  };
  enter({ node: root, parent: undefined, atRoot: true, inLoop: false });
  return visits;
}

const isBody = (child: Node, parent: Node): boolean => parent.kind === 'loop' && child === parent.body;

/** Spring reads an index from the root, and a method's arguments from the element of the nearest loop. */
function isAtRoot(child: Node, { node, atRoot, inLoop }: Visit): boolean {
  if (node.kind === 'index' && child === node.index) return true;
  if (node.kind === 'method' && child !== node.target) return !inLoop;
  return atRoot && !isBody(child, node);
}

/** A bare name as a map's key or index is that key, not a name to look up. */
function standsForItself(child: Node, parent: Node): boolean {
  if (bareName(child) === undefined) return false;
  return parent.kind === 'index'
    ? child === parent.index
    : parent.kind === 'map' && parent.entries.some(([key]) => key === child);
}

/** The key that a step reads, if it is written out. */
export function keyOf(node: Node): Key | undefined {
  if (node.kind === 'property') return node.name;
  if (node.kind !== 'index') return undefined;
  const key = node.index.kind === 'literal' ? node.index.value : bareName(node.index);
  return typeof key === 'string' || typeof key === 'number' ? key : undefined;
}

/** The keys from the root to a node, if it is nothing but keys: `trigger.parameters['a']`. */
export function pathFromRoot(node: Node, atRoot: boolean): Key[] | undefined {
  if (node.kind === 'variable') return node.name === 'root' || (node.name === 'this' && atRoot) ? [] : undefined;
  const key = keyOf(node);
  if (key === undefined || !('target' in node)) return undefined;
  if (!node.target) return atRoot ? [key] : undefined;
  const path = pathFromRoot(node.target, atRoot);
  return path && [...path, key];
}

/** The written keys that follow a node, and the visit of the last. */
export function keysAfter(visit: Visit): { path: Key[]; last: Visit } {
  const path: Key[] = [];
  let last = visit;
  for (
    let { parent } = last;
    parent && 'target' in parent.node && parent.node.target === last.node;
    { parent } = last
  ) {
    const key = keyOf(parent.node);
    if (key === undefined) break;
    path.push(key);
    last = parent;
  }
  return { path, last };
}

/** The name of the parameter, if a path from the root ends at one. */
export function parameterAt(path: readonly Key[] | undefined): string | undefined {
  const owner = path?.slice(0, -1).join('.') ?? '';
  return /^((execution\.)?trigger\.)?parameters$/.test(owner) ? String(path?.at(-1)) : undefined;
}
