import type { Span } from '../diagnostics/fault.ts';
import { BUILT_IN_FUNCTIONS } from '../functions/function-table.ts';
import type { CallNode, Node } from '../syntax/nodes.ts';
import { sourceSpan } from '../syntax/rewrite.ts';
import { cachedProgram } from '../templates/compile.ts';
import { keysAfter, parameterAt, pathFromRoot, visitsOf, type Visit } from './paths.ts';

/** Something that a template refers to by a name that is written out. */
export interface Reference extends Span {
  /** `name` is a root name: a key of the context, an inherited output or a helper property. */
  readonly kind: 'name' | 'stage' | 'stageRefId' | 'parameter' | 'function' | 'class';
  readonly name: string;
  /** The written keys that follow: `['context', 'ami']` in `#stage('Bake').context.ami`. */
  readonly path: (string | number)[];
  /** For a stage, the function that it is passed to. */
  readonly via?: string;
  /** Whether the template allows for its absence: by `?:` or a comparison with null, and for a stage by `#stageExists`. */
  readonly guarded: boolean;
}

/** What a template refers to, in the order of the text. A template that does not parse refers to nothing. */
export function references(source: string): Reference[] {
  const { parts, rewritten } = cachedProgram(source);
  const found = parts
    .flatMap((part) => (typeof part === 'string' ? [] : visitsOf(part.node)))
    .flatMap(referencesAt)
    .map((reference) => ({ ...reference, ...sourceSpan(rewritten, reference) }))
    .filter(({ start, end }) => start < end);
  const checked = new Set(found.filter(({ via }) => via === 'stageExists').map(({ name }) => name));
  return found
    .map((reference) =>
      reference.kind === 'stage' ? { ...reference, guarded: checked.has(reference.name) } : reference,
    )
    .sort((a, b) => a.start - b.start);
}

function referencesAt(visit: Visit): Reference[] {
  const { node } = visit;
  const { start, end } = node;
  if (node.kind === 'type' || node.kind === 'new' || node.kind === 'array') {
    return [{ kind: 'class', name: node.name, path: [], guarded: false, start, end }];
  }
  if (node.kind === 'function') {
    const { path } = keysAfter(visit);
    return [{ kind: 'function', name: node.name, path, guarded: false, start, end }, ...stagesIn(node, path)];
  }
  const keys = pathFromRoot(node, visit.atRoot);
  const name = keys?.length === 1 ? String(keys[0]) : parameterAt(keys);
  if (name === undefined) return [];
  const { path, last } = keysAfter(visit);
  return [{ kind: keys?.length === 1 ? 'name' : 'parameter', name, path, guarded: isGuarded(last), start, end }];
}

function stagesIn({ name: via, args }: CallNode, path: Reference['path']): Reference[] {
  const [first = ''] = BUILT_IN_FUNCTIONS.get(via)?.parameters ?? [];
  if (first !== 'refId' && !first.startsWith('stageName')) return [];
  // The first argument is the execution that Orca puts in.
  return args.slice(1, first.endsWith('...') ? undefined : 2).flatMap((arg): Reference[] => {
    if (arg.kind !== 'literal' || arg.value === null) return [];
    const kind = first === 'refId' ? 'stageRefId' : 'stage';
    return [{ kind, name: String(arg.value), path, via, guarded: false, start: arg.start, end: arg.end }];
  });
}

function isGuarded({ node, parent }: Visit): boolean {
  if (parent?.node.kind !== 'binary') return false;
  const { operator, left, right } = parent.node;
  if (operator === '?:') return node === left;
  return (operator === '==' || operator === '!=') && [left, right].some(isNull);
}

const isNull = (node: Node): boolean => node.kind === 'literal' && node.value === null;
