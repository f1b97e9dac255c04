import { Fault, fault, quote } from '../diagnostics/fault.ts';
import { compareObjects, numericOrder } from '../java/comparison.ts';
import { convertToText, isAssignable, isPrimitive } from '../java/conversion.ts';
import { matchesWhole } from '../java/regex/text-operations.ts';
import type { Ordering } from '../syntax/nodes.ts';
import { JavaArray } from '../values/containers.ts';
import { isNumber } from '../values/numbers.ts';
import { equalItems, equals } from '../values/object-methods.ts';
import { ClassReference, JavaEnum } from '../values/scalars.ts';
import { classNameOf, describe } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';

/** Spring's own limit. */
const MAX_PATTERN_LENGTH = 1000;

/** A status is a `CharSequence`, so `==`, `<` and `>` take it for its name. */
function isTextual(value: Value): boolean {
  return typeof value === 'string' || classNameOf(value) === 'ExecutionStatus';
}

/** `==`, which unlike `equals` promotes numbers. */
export function areEqual(a: Value, b: Value): boolean {
  if (typeof a !== 'object' && typeof b !== 'object') return a === b;
  if (a instanceof JavaEnum && typeof b === 'string') return a.name === b && isTextual(a);
  if (isNumber(a) && isNumber(b)) return numericOrder(a, b) === 0;
  if (isTextual(a) && isTextual(b)) return String(a) === String(b);
  if (a instanceof JavaArray && b instanceof JavaArray) return equalItems(a.items, b.items);
  return equals(a, b);
}

export function areInOrder(operator: Ordering, a: Value, b: Value): boolean {
  const order = orderOf(operator, a, b);
  if (operator === '<') return order < 0;
  if (operator === '>') return order > 0;
  return operator === '<=' ? order <= 0 : order >= 0;
}

function orderOf(operator: Ordering, a: Value, b: Value): number {
  if (typeof a === 'number' && typeof b === 'number') return a === b ? 0 : a - b;
  if (isNumber(a) && isNumber(b)) return numericOrder(a, b);
  const asTexts = operator.length === 1 && isTextual(a) && isTextual(b);
  return asTexts ? compareObjects(String(a), String(b)) : compareObjects(a, b);
}

export function matches(subject: Value, pattern: Value): boolean {
  const text = subject === null ? null : convertToText(subject);
  if (typeof text !== 'string') throw fault('EL1037E', "The left side of 'matches' is null");
  if (typeof pattern !== 'string')
    throw fault('EL1038E', `'matches' needs a pattern as text, not ${describe(pattern)}`);
  if (pattern.length > MAX_PATTERN_LENGTH) {
    throw fault('EL1077E', `The pattern of 'matches' may have ${MAX_PATTERN_LENGTH} characters at most`);
  }
  try {
    return matchesWhole(text, pattern);
  } catch (error) {
    if (!(error instanceof Fault) || error.code !== 'PatternSyntaxException') throw error;
    throw fault('EL1018E', error.message, error.hint ?? `Check the pattern ${quote(pattern)}.`);
  }
}

export function isBetween(value: Value, range: Value): boolean {
  if (!Array.isArray(range) || range.length !== 2) {
    throw fault('EL1017E', "The right side of 'between' must be a list of two, such as {1, 5}");
  }
  return compareObjects(value, range[0] ?? null) >= 0 && compareObjects(value, range[1] ?? null) <= 0;
}

export function isInstance(value: Value, type: Value): boolean {
  if (!(type instanceof ClassReference)) {
    throw fault('EL1028E', `The right side of 'instanceof' must be a class, such as T(String), not ${describe(type)}`);
  }
  return value !== null && !isPrimitive(type.target) && isAssignable(classNameOf(value), type.target);
}
