import { fault, locate } from '../diagnostics/fault.ts';
import { ELEMENT_COST, spend } from '../diagnostics/limits.ts';
import { wrapperOf } from '../java/conversion.ts';
import type { Compile, Evaluator, Run } from '../model/run.ts';
import { type LoopNode, ownSpan } from '../syntax/nodes.ts';
import { entriesOf, isAnyMap, itemsOf, JavaArray, makeMap, MapEntry } from '../values/containers.ts';
import { inHashOrder } from '../values/object-methods.ts';
import { classNameOf, describe } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';
import { compileTarget, onNull } from './navigation.ts';

/** A selection or a projection. */
export function compileLoop(node: LoopNode, compile: Compile): Evaluator {
  const target = compileTarget(node, compile);
  const body = compile(node.body);
  const cost = ELEMENT_COST + 2 * (node.body.end - node.body.start);
  const isProjection = node.operator === '![';
  return (active, run) => {
    const source = target ? target(active, run) : active;
    const outer = run.element;
    try {
      const items = itemsOf(source) ?? otherItems(source, node, run);
      if (items === null) return null;
      spend(items.length * cost);
      const result = isProjection ? project(source, items, body, run) : select(source, items, body, node, run);
      run.element = outer;
      return result;
    } catch (error) {
      throw locate(error, ownSpan(node));
    }
  };
}

function otherItems(source: Value, node: LoopNode, run: Run): Value[] | null {
  if (isAnyMap(source)) return entriesOf(source).map(([key, value]) => new MapEntry(key, value));
  const [code, action] = node.operator === '![' ? ['EL1019E', 'project'] : ['EL1015E', 'select from'];
  if (source === null) return onNull(code, action, node, run);
  throw fault(code, `Cannot ${action} ${describe(source)}: it is not a list or a map`);
}

function visit(items: Value[], index: number, body: Evaluator, run: Run): Value {
  const { length } = items;
  const value = body((run.element = items[index] ?? null), run);
  run.checkOperations();
  if (items.length === length) return value;
  throw fault('ConcurrentModificationException', 'The list was changed while it was being gone through');
}

function project(source: Value, items: Value[], body: Evaluator, run: Run): Value {
  const results = new Array<Value>(items.length);
  run.operations += items.length;
  for (let index = 0; index < items.length; index++) results[index] = visit(items, index, body, run);
  return source instanceof JavaArray ? new JavaArray(commonClass(results), results) : results;
}

function select(source: Value, items: Value[], body: Evaluator, node: LoopNode, run: Run): Value {
  let chosen: Value[] = [];
  for (let index = 0; index < items.length; index++) {
    const verdict = visit(items, index, body, run);
    if (typeof verdict !== 'boolean') {
      throw locate(fault('EL1016E', `A selection needs true or false, not ${describe(verdict)}`), node.body);
    }
    if (verdict) chosen.push(items[index] ?? null);
    if (verdict && node.operator === '^[') break;
  }
  const wantsOne = node.operator !== '?[';
  if (wantsOne && chosen.length === 0) return null;
  if (wantsOne) chosen = chosen.slice(-1);
  if (isAnyMap(source)) {
    return makeMap(inHashOrder(chosen as MapEntry[], ({ key }) => key).map(({ key, value }) => [key, value]));
  }
  if (wantsOne) return chosen[0] ?? null;
  return source instanceof JavaArray ? new JavaArray(wrapperOf(source.component), chosen) : chosen;
}

function commonClass(values: readonly Value[]): string {
  let common: string | undefined;
  for (const value of values) {
    if (value === null) continue;
    const type = classNameOf(value);
    if (type !== (common ??= type)) return 'Object';
  }
  return common ?? 'Object';
}
