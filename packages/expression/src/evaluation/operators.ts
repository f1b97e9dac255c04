import { locate } from '../diagnostics/fault.ts';
import { convertToBoolean } from '../java/conversion.ts';
import type { BinaryNode, BinaryOperator, Node, TernaryNode, UnaryNode } from '../syntax/nodes.ts';
import type { Value } from '../values/value.ts';
import { applySign, calculate } from './arithmetic.ts';
import { compileAssignment } from './assignment.ts';
import { areEqual, areInOrder, isBetween, isInstance, matches } from './relations.ts';
import type { Compile, Evaluator } from './run.ts';

type Eager = Exclude<BinaryOperator, '&&' | '||' | '?:' | '='>;

const EAGER: Record<Eager, (a: Value, b: Value) => Value> = {
  '+': (a, b) => calculate('+', a, b),
  '-': (a, b) => calculate('-', a, b),
  '*': (a, b) => calculate('*', a, b),
  '/': (a, b) => calculate('/', a, b),
  '%': (a, b) => calculate('%', a, b),
  '^': (a, b) => calculate('^', a, b),
  '==': areEqual,
  '!=': (a, b) => !areEqual(a, b),
  '<': (a, b) => areInOrder('<', a, b),
  '<=': (a, b) => areInOrder('<=', a, b),
  '>': (a, b) => areInOrder('>', a, b),
  '>=': (a, b) => areInOrder('>=', a, b),
  matches,
  between: isBetween,
  instanceof: isInstance,
};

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
  const apply = EAGER[operator];
  return (active, run) => {
    const a = left(active, run);
    const b = right(active, run);
    run.operations++;
    try {
      return apply(a, b);
    } catch (error) {
      throw locate(error, node);
    }
  };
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
