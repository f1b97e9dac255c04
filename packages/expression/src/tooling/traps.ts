import { textMismatchHint } from '../java/comparison.ts';
import type { BinaryNode, Node } from '../syntax/nodes.ts';
import { doubleValue, isFloating, isNumber } from '../values/numbers.ts';
import { JavaEnum, JavaChar } from '../values/scalars.ts';
import { classNameOf, describe } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';

const NUMERIC = /^-?\d+(\.\d+)?$/;

/** What is surprising about a node that did evaluate, given the values of its parts. */
export function trapIn(node: Node, valueOf: (part: Node) => Value): string | undefined {
  if (node.kind === 'binary') return operatorTrap(node, valueOf(node.left), valueOf(node.right));
  if (node.kind !== 'method' || !node.target || !['equals', 'contains'].includes(node.name)) return undefined;
  const operands = [node.target, ...node.args].map(valueOf);
  const hasStatus = operands.some((value) => classNameOf(value) === 'ExecutionStatus');
  const hasText = operands.flat().some((value) => typeof value === 'string');
  const isTextSearch = node.name === 'contains' && typeof operands[0] === 'string';
  return hasStatus && hasText && !isTextSearch
    ? `To ${node.name}(), a status is never a text: add .toString().`
    : undefined;
}

function operatorTrap({ operator }: BinaryNode, a: Value, b: Value): string | undefined {
  if (operator === '==' || operator === '!=') {
    const hint = textMismatchHint(a, b) ?? (isNotText(a, b) || isNotText(b, a) ? 'Add .toString().' : undefined);
    return hint && `These are never equal: ${describe(a)} and ${describe(b)}. ${hint}`;
  }
  const [numericA, numericB] = [a, b].map((value) => typeof value === 'string' && NUMERIC.test(value));
  if ((operator === '+' || operator === '*') && ((numericA && isNumber(b)) || (numericB && isNumber(a)))) {
    return `'${operator}' ${operator === '+' ? 'joins' : 'repeats'} text. ${textMismatchHint(a, b)}`;
  }
  if (/^[<>]/.test(operator) && numericA && numericB)
    return "Texts are ordered as words, so '10' < '9': use #toInt(…).";
  if (operator === '/' && isNumber(a) && isNumber(b) && !isFloating(a) && !isFloating(b)) {
    return doubleValue(a) % doubleValue(b) === 0
      ? undefined
      : 'Dividing integers drops the fraction: multiply by 1.0 first.';
  }
  return undefined;
}

/** Whether a value prints as a text, but is not one to `==`. */
function isNotText(value: Value, other: Value): boolean {
  const isLookalike = value instanceof JavaChar || (value instanceof JavaEnum && value.className !== 'ExecutionStatus');
  return isLookalike && typeof other === 'string';
}
