import { fault, type Fault, locate, quote } from '../diagnostics/fault.ts';
import { findGetter, javaClass } from '../java/classes.ts';
import { convert } from '../java/conversion.ts';
import { bindGetter, callGetter, type Getter, readGetter } from '../java/members.ts';
import { ModelObject } from '../model/model-object.ts';
import { helperSlot } from '../model/root.ts';
import type { Compile, Evaluator, Run } from '../model/run.ts';
import {
  bareName,
  type IndexNode,
  type Node,
  ownSpan,
  type PropertyNode,
  type StepNode,
  type VariableNode,
} from '../syntax/nodes.ts';
import { type AnyMap, entryValue, hasEntry, isAnyMap, itemsOf, JavaMap } from '../values/containers.ts';
import { getJsonKey } from '../values/maps.ts';
import { isInt } from '../values/numbers.ts';
import { describe, typeNameOf } from '../values/type-names.ts';
import { isMap, type Value } from '../values/value.ts';
import { missHint } from './missing-keys.ts';

export const ACTIVE: Evaluator = (active) => active;
const ROOT: Evaluator = (_active, run) => run.root;

/** Undefined where the target is the active value, which saves a call. */
export function compileTarget(node: StepNode, compile: Compile): Evaluator | undefined {
  const target = node.target && compile(node.target);
  return target === ACTIVE ? undefined : target;
}

export function compileVariable(node: VariableNode, compile: Compile): Evaluator {
  const { name } = node;
  if (name === 'this') return compileTarget(node, compile) ?? ACTIVE;
  if (name === 'root') return ROOT;
  return (_active, run) => run.variables?.get(name) ?? null;
}

/** One `.name` or `['name']`. A projection reads the same getter of every stage, so it is looked up once. */
interface Site {
  readonly node: StepNode;
  readonly name: string;
  getter: Getter | undefined;
}

export function compileProperty(node: PropertyNode, compile: Compile): Evaluator {
  const { name } = node;
  const target = compileTarget(node, compile);
  const site: Site = { node, name, getter: undefined };
  if (target) return (active, run) => readMember(target(active, run), site, run);
  const slot = helperSlot(name);
  if (slot === -1) {
    return (active, run) =>
      active === run.root ? counted(run.root.named(name), active, site, run) : readMember(active, site, run);
  }
  return (active, run) =>
    active === run.root ? counted(run.root.helperAt(slot), active, site, run) : readMember(active, site, run);
}

/** Counts a read that found its value at once. Any other goes the long way. */
function counted(found: Value | undefined, owner: Value, { name, node }: Site, run: Run): Value {
  if (found === undefined) return (node.kind === 'index' ? readIndex : readProperty)(owner, name, node, run);
  run.operations++;
  return found;
}

function readMember(owner: Value, site: Site, run: Run): Value {
  let found: Value | undefined;
  if (isMap(owner)) found = getJsonKey(owner, site.name);
  else if (owner instanceof ModelObject) found = readModel(owner, site, run);
  return counted(found, owner, site, run);
}

function readModel(owner: ModelObject, site: Site, run: Run): Value {
  const known = site.getter?.receiver === owner.type ? owner.known[site.getter.slot] : undefined;
  if (known !== undefined) return known;
  try {
    return callGetter((site.getter = bindGetter(owner, site.name)), owner, run);
  } catch (error) {
    throw locate(error, ownSpan(site.node));
  }
}

export function compileIndex(node: IndexNode, compile: Compile): Evaluator {
  const target = compileTarget(node, compile) ?? ACTIVE;
  const key = node.index.kind === 'literal' ? node.index.value : undefined;
  if (typeof key === 'string') {
    const site: Site = { node, name: key, getter: undefined };
    return (active, run) => readMember(target(active, run), site, run);
  }
  if (isInt(key)) {
    return (active, run) => {
      const owner = target(active, run);
      if (!Array.isArray(owner) || key >= owner.length) return readIndex(owner, key, node, run);
      run.operations++;
      return owner[key] ?? null;
    };
  }
  const index = compile(node.index);
  const name = bareName(node.index);
  return (active, run) => {
    const owner = target(active, run);
    if (owner === null) return readIndex(owner, null, node, run);
    // Spring reads an index from the root even inside a projection, and takes a bare name for a map's key itself.
    return readIndex(owner, name !== undefined && isAnyMap(owner) ? name : index(run.root, run), node, run);
  };
}

export function readProperty(owner: Value, name: string, node: StepNode, run: Run): Value {
  run.operations++;
  if (owner instanceof JavaMap) {
    if (!run.scope.strictKeys || owner.has(name)) return owner.get(name) ?? missed(owner, name, node, run);
  } else if (isMap(owner)) {
    const value = getJsonKey(owner, name);
    if (value !== undefined) return value;
    if (!run.scope.strictKeys) return missed(owner, name, node, run);
  }
  try {
    if (owner === null) return onNull('EL1007E', `read ${quote(name)} of`, node, run);
    if (isAnyMap(owner) && !findGetter(javaClass('HashMap'), name, false)) {
      throw fault('EL1021E', `There is no key ${quote(name)}`, missHint({ node, map: owner, key: name }));
    }
    return readGetter(owner, name, run);
  } catch (error) {
    throw locate(error, ownSpan(node));
  }
}

export function readIndex(owner: Value, key: Value, node: StepNode, run: Run): Value {
  run.operations++;
  if (Array.isArray(owner) && typeof key === 'number' && owner[key] !== undefined) return owner[key];
  if (typeof key === 'string' && isMap(owner)) return getJsonKey(owner, key) ?? missed(owner, key, node, run);
  if (isAnyMap(owner) && key !== null) return entryValue(owner, key) ?? missed(owner, key, node, run);
  try {
    if (owner === null) return onNull('EL1012E', 'index', node, run);
    if (isAnyMap(owner)) throw fault('IllegalStateException', 'The key is null', "Give it a default with '?:'.");
    const items = typeof owner === 'string' ? owner : itemsOf(owner);
    if (items !== undefined) return items[positionIn(owner, items.length, key)] ?? null;
    if (typeof key === 'string') return readGetter(owner, key, run);
    throw fault('EL1027E', `Cannot index ${describe(owner)}`);
  } catch (error) {
    throw locate(error, ownSpan(node));
  }
}

export function positionIn(owner: Value, length: number, key: Value): number {
  const position = isInt(key) ? key : (convert(key, 'int') as number);
  if (position >= 0 && position < length) return position;
  throw outOfRange(owner, length, position);
}

/** What a step makes of a null target: null after `?.`, and otherwise a failure that says where the null came from. */
export function onNull(code: string, action: string, node: StepNode, run: Run): null {
  if (node.safe) return null;
  const cause = run.miss && run.miss.node === node.target ? missHint(run.miss) : undefined;
  throw fault(code, `Cannot ${action} null`, cause ?? "Write '?.' to go on with null, and '?:' to give a default.");
}

function missed(map: AnyMap, key: Value, node: Node, run: Run): null {
  if (!hasEntry(map, key)) run.miss = { node, map, key };
  return null;
}

function outOfRange(owner: Value, length: number, position: number): Fault {
  const message = `There is no index ${position} in this ${typeNameOf(owner)} of ${length}`;
  if (position < 0) return fault('IndexOutOfBoundsException', message, 'For the last element, write .$[true].');
  if (typeof owner === 'string') return fault('EL1026E', message);
  const hint = length === 0 ? 'To get null when nothing matches, select with .^[…] instead of .?[…][0].' : undefined;
  return fault(Array.isArray(owner) ? 'EL1025E' : 'EL1024E', message, hint);
}
