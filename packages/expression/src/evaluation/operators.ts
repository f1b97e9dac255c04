import { locate } from '../diagnostics/fault.ts';
import { convertToBoolean } from '../java/conversion.ts';
import type { Compile, Evaluator, Run } from '../model/run.ts';
import type { Arithmetic, BinaryNode, Node, TernaryNode, UnaryNode } from '../syntax/nodes.ts';
import { isInt } from '../values/numbers.ts';
import type { Value } from '../values/value.ts';
import { applySign, calculate } from './arithmetic.ts';
import { compileAssignment } from './assignment.ts';
import { areEqual, areInOrder, isBetween, isInstance, matches } from './relations.ts';

export function compileBinary(node: BinaryNode, compile: Compile): Evaluator {
  const { operator } = node;
  if (operator === '=') return compileAssignment(node, compile);
  const left = compile(node.left);
  const right = compile(node.right);
  if (operator === '&&') {
    return (active, run) => holds(left(active, run), node.left) && holds(right(active, run), node.right);
  }
  if (operator === '||') {
    return (active, run) => holds(left(active, run), node.left) || holds(right(active, run), node.right);
  }
  if (operator === '?:') {
    return (active, run) => {
      const value = left(active, run);
      return value === null || value === '' ? right(active, run) : value;
    };
  }
  return compileEager(node, left, right);
}

/** The common operators have a closure each, with their usual case in it: one shared closure is half as fast. */
function compileEager(node: BinaryNode, left: Evaluator, right: Evaluator): Evaluator {
  const { operator } = node;
  const literal = node.right.kind === 'literal' ? node.right.value : undefined;
  switch (operator) {
    case '==':
    case '!=': {
      const wanted = operator === '==';
      return (active, run) => {
        const a = left(active, run);
        const b = literal ?? right(active, run);
        if (typeof a === 'object' || typeof b === 'object') return apply(node, a, b, run);
        run.operations++;
        return (a === b) === wanted;
      };
    }
    case '+':
      return (active, run) => {
        const a = left(active, run);
        const b = literal ?? right(active, run);
        if (!isInt(a) || !isInt(b)) return apply(node, a, b, run);
        run.operations++;
        return (a + b) | 0;
      };
    default:
      return (active, run) => apply(node, left(active, run), literal ?? right(active, run), run);
  }
}

function apply(node: BinaryNode, a: Value, b: Value, run: Run): Value {
  const { operator } = node;
  run.operations++;
  try {
    switch (operator) {
      case '==':
        return areEqual(a, b);
      case '!=':
        return !areEqual(a, b);
      case '<':
      case '<=':
      case '>':
      case '>=':
        return areInOrder(operator, a, b);
      case 'matches':
        return matches(a, b);
      case 'between':
        return isBetween(a, b);
      case 'instanceof':
        return isInstance(a, b);
      default:
        return calculate(operator as Arithmetic, a, b);
    }
  } catch (error) {
    throw locate(error, node);
  }
}

export function compileUnary(node: UnaryNode, compile: Compile): Evaluator {
  const { operator } = node;
  const operand = compile(node.operand);
  if (operator === '!') return (active, run) => !holds(operand(active, run), node.operand);
  return (active, run) => {
    const value = operand(active, run);
    try {
      return applySign(operator, value);
    } catch (error) {
      throw locate(error, node);
    }
  };
}

export function compileTernary(node: TernaryNode, compile: Compile): Evaluator {
  const condition = compile(node.condition);
  const ifTrue = compile(node.ifTrue);
  const ifFalse = compile(node.ifFalse);
  return (active, run) => (holds(condition(active, run), node.condition) ? ifTrue : ifFalse)(active, run);
}

function holds(value: Value, node: Node): boolean {
  if (typeof value === 'boolean') return value;
  try {
    return convertToBoolean(value);
  } catch (error) {
    throw locate(error, node);
  }
}
