import { fault, locate } from '../diagnostics/fault.ts';
import { ELEMENT_COST, spend } from '../diagnostics/limits.ts';
import { findType, refusedClass } from '../java/class-names.ts';
import { convert, isPrimitive } from '../java/conversion.ts';
import type { Compile, Evaluator } from '../model/run.ts';
import { bareName, type ListNode, type MapNode, type NewArrayNode, type Node } from '../syntax/nodes.ts';
import { JavaArray, makeMap } from '../values/containers.ts';
import { setKey } from '../values/maps.ts';
import type { Value, ValueMap } from '../values/value.ts';
import { evaluateAll } from './calls.ts';

/** Spring's own limit. */
const MAX_ARRAY_ELEMENTS = 256 * 1024;

export function compileList(node: ListNode, compile: Compile): Evaluator {
  const items = node.items.map(compile);
  return markConstant(node, (active, run) => evaluateAll(items, active, run));
}

export function compileMap(node: MapNode, compile: Compile): Evaluator {
  const entries = node.entries.map(([key, value]): [Evaluator, Evaluator] => {
    const name = bareName(key);
    return [name === undefined ? compile(key) : () => name, compile(value)];
  });
  const hasOnlyNames = node.entries.every(([key]) => bareName(key) !== undefined);
  return markConstant(node, (active, run) => {
    spend(entries.length * ELEMENT_COST);
    if (!hasOnlyNames) return makeMap(entries.map(([key, value]) => [key(active, run), value(active, run)]));
    const map: ValueMap = {};
    for (const [key, value] of entries) setKey(map, key(active, run) as string, value(active, run));
    return map;
  });
}

export function compileArray(node: NewArrayNode, compile: Compile): Evaluator {
  const sizes = node.sizes.flatMap((size) => (size ? [compile(size)] : []));
  const items = node.items?.map(compile);
  return (active, run) => {
    try {
      const component = findType(node.name)?.target;
      if (component === undefined) throw refusedClass(node.name);
      const lengths = evaluateAll(sizes, active, run).map((size) => convert(size, 'int') as number);
      if (items) return filledArray(node, component, lengths[0], evaluateAll(items, active, run));
      if (lengths.length < node.sizes.length) throw fault('EL1063E', 'An array needs a size or its elements');
      if (lengths.some((length) => length < 0)) throw fault('NegativeArraySizeException', 'The size is negative');
      if (lengths.reduce((product, length) => product * length, 1) >= MAX_ARRAY_ELEMENTS) {
        throw fault('EL1075E', `An array must have fewer than ${MAX_ARRAY_ELEMENTS} elements`);
      }
      return emptyArray(component, lengths);
    } catch (error) {
      throw locate(error, node);
    }
  };
}

function filledArray(node: NewArrayNode, component: string, length: number | undefined, values: Value[]): JavaArray {
  if (node.sizes.length > 1) throw fault('EL1061E', 'An array of arrays cannot be given its elements');
  if (length !== undefined && length !== values.length) {
    throw fault('EL1064E', `The array has the size ${length}, but ${values.length} elements`);
  }
  const elements = values.map((value) => convert(value, component));
  return new JavaArray(component, elements);
}

function emptyArray(component: string, [length = 0, ...inner]: number[]): JavaArray {
  spend(ELEMENT_COST + length * 4);
  const zero = isPrimitive(component) ? convert(component === 'boolean' ? false : 0, component) : null;
  const elements = new Array<Value>(length).fill(zero);
  if (inner.length === 0) return new JavaArray(component, elements);
  const rows = elements.map(() => emptyArray(component, inner));
  return new JavaArray(component + '[]'.repeat(inner.length), rows);
}

/** Spring makes a list or map of literals unmodifiable. */
function markConstant(node: Node, evaluate: Evaluator): Evaluator {
  if (!isConstant(node)) return evaluate;
  return (active, run) => {
    const value = evaluate(active, run);
    (run.constants ??= new Set()).add(value);
    return value;
  };
}

function isConstant(node: Node): boolean {
  if (node.kind === 'list') return node.items.every(isConstant);
  if (node.kind === 'map') {
    return node.entries.every(([key, value]) => (bareName(key) !== undefined || isConstant(key)) && isConstant(value));
  }
  return node.kind === 'literal' || (node.kind === 'unary' && node.operator === '-' && node.operand.kind === 'literal');
}
