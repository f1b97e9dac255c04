import { fault, locate, unsupported } from '../diagnostics/fault.ts';
import { convert } from '../java/conversion.ts';
import { type Compile, type Evaluator, putEntry, type Run } from '../model/run.ts';
import { bareName, type BinaryNode, type IncrementNode, type Node } from '../syntax/nodes.ts';
import { isAnyMap, JavaArray } from '../values/containers.ts';
import { isNumber } from '../values/numbers.ts';
import { describe } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';
import { calculate } from './arithmetic.ts';
import { ACTIVE, compileTarget, positionIn, readIndex, readProperty } from './navigation.ts';

/** Something that can be assigned to. */
interface Place {
  read(): Value;
  write(value: Value): void;
}

type PlaceFinder = (active: Value, run: Run) => Place;

const NOWHERE: Place = { read: () => null, write: () => undefined };

export function compileAssignment(node: BinaryNode, compile: Compile): Evaluator {
  const find = compilePlace(node.left, compile);
  const right = compile(node.right);
  return (active, run) => {
    try {
      const place = find(active, run);
      const value = right(active, run);
      place.write(value);
      return value;
    } catch (error) {
      throw locate(error, node);
    }
  };
}

export function compileIncrement(node: IncrementNode, compile: Compile): Evaluator {
  const find = compilePlace(node.operand, compile);
  return (active, run) => {
    try {
      const place = find(active, run);
      const before = place.read();
      if (!isNumber(before)) throw fault('EL1066E', `'${node.operator}' needs a number, not ${describe(before)}`);
      const after = calculate(node.operator === '++' ? '+' : '-', before, 1);
      place.write(after);
      return node.prefix ? after : before;
    } catch (error) {
      throw locate(error, node);
    }
  };
}

function compilePlace(node: Node, compile: Compile): PlaceFinder {
  if (node.kind === 'variable' && node.name !== 'this' && node.name !== 'root') {
    return (_active, run) => ({
      read: () => run.variables?.get(node.name) ?? null,
      write: (value) => run.setVariable(node.name, value),
    });
  }
  if (node.kind !== 'property' && node.kind !== 'index') {
    return () => {
      throw fault('EL1068E', 'Only a variable, a key or an element can be assigned to', "To compare, write '=='.");
    };
  }
  const target = compileTarget(node, compile) ?? ACTIVE;
  const index = node.kind === 'index' ? compile(node.index) : undefined;
  const name = node.kind === 'index' ? bareName(node.index) : node.name;
  return (active, run) => {
    const owner = target(active, run);
    if (owner === null && node.safe) return NOWHERE;
    const key = index && !(name !== undefined && isAnyMap(owner)) ? index(run.root, run) : (name ?? null);
    return {
      read: () => (index ? readIndex(owner, key, node, run) : readProperty(owner, String(name), node, run)),
      write: (value) => write(owner, key, value, run),
    };
  };
}

function write(owner: Value, key: Value, value: Value, run: Run): void {
  if (isAnyMap(owner)) return putEntry(owner, key, value, run);
  const items = owner instanceof JavaArray ? owner.items : owner;
  if (!Array.isArray(items)) {
    if (typeof owner === 'object' && owner !== null && !isNumber(owner)) throw unsupported('setting a property');
    throw fault('EL1010E', `Nothing can be set on ${describe(owner)}`, "To compare, write '=='.");
  }
  const position = positionIn(owner, items.length, key);
  run.willChange(items);
  items[position] = owner instanceof JavaArray ? convert(value, owner.component) : value;
}
