import { fault, type Fault, limitFault } from '../diagnostics/fault.ts';
import { spend } from '../diagnostics/limits.ts';
import { promotedType, textMismatchHint } from '../java/comparison.ts';
import { canConvert, convertToText } from '../java/conversion.ts';
import { pow } from '../java/library/exact-powers.ts';
import type { Arithmetic } from '../syntax/nodes.ts';
import { JavaCollection, MapEntry } from '../values/containers.ts';
import {
  bigInteger,
  divisor,
  double,
  doubleValue,
  exactValue,
  float,
  INT_MAX,
  intValue,
  isInt,
  isNumber,
  type JavaNumber,
  long,
  numberType,
  saturateToInt,
  saturateToLong,
} from '../values/numbers.ts';
import { printed } from '../values/object-methods.ts';
import { classNameOf, describe } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';

// Spring's own limits.
const MAX_CONCATENATED = 100_000;
const MAX_REPEATED = 256;

const MAX_INTEGER_DIGITS = 20_000;

/** One operator in each of the types that Java works it out in. */
interface Operation {
  int(a: number, b: number): number;
  exact(a: bigint, b: bigint): bigint;
  real(a: number, b: number): number;
  /** What it makes of operands that are not both numbers. */
  other?(a: Value, b: Value): Value | undefined;
}

const OPERATIONS: Record<Exclude<Arithmetic, '^'>, Operation> = {
  '+': { int: (a, b) => (a + b) | 0, exact: (a, b) => a + b, real: (a, b) => a + b },
  '-': { int: (a, b) => (a - b) | 0, exact: (a, b) => a - b, real: (a, b) => a - b, other: shiftCharacter },
  '*': { int: Math.imul, exact: (a, b) => a * b, real: (a, b) => a * b, other: repeat },
  '/': { int: (a, b) => (a / divisor(b)) | 0, exact: (a, b) => a / divisor(b), real: (a, b) => a / b },
  '%': { int: (a, b) => (a % divisor(b)) | 0, exact: (a, b) => a % divisor(b), real: (a, b) => a % b },
};

export function calculate(operator: Arithmetic, a: Value, b: Value): Value {
  if (operator === '+' && (typeof a === 'string' || typeof b === 'string')) return concatenate(a, b);
  if (operator === '^') {
    if (isNumber(a) && isNumber(b)) return power(a, b);
    throw mismatch(operator, a, b);
  }
  const operation = OPERATIONS[operator];
  if (isInt(a) && isInt(b)) return operation.int(a, b);
  const result = isNumber(a) && isNumber(b) ? promoted(operation, a, b) : operation.other?.(a, b);
  if (result === undefined) throw mismatch(operator, a, b);
  return result;
}

/** Spring negates by taking from zero, so `-0.0` is `0.0`. */
export function applySign(operator: '+' | '-', operand: Value): Value {
  if (isNumber(operand)) return calculate(operator, 0, operand);
  throw fault('EL1030E', `'${operator}' needs a number, not ${describe(operand)}`, textMismatchHint(operand, 0));
}

function promoted(operation: Operation, a: JavaNumber, b: JavaNumber): JavaNumber {
  switch (promotedType(a, b)) {
    case 'Double':
      return double(operation.real(doubleValue(a), doubleValue(b)));
    case 'Float':
      return float(operation.real(Math.fround(doubleValue(a)), Math.fround(doubleValue(b))));
    case 'BigInteger':
      checkDigits(String(a).length + String(b).length);
      return bigInteger(operation.exact(exactValue(a), exactValue(b)));
    case 'Long': {
      const left = doubleValue(a);
      const right = doubleValue(b);
      const result = Math.trunc(operation.real(left, right));
      const isExact = Math.abs(left) + Math.abs(right) + Math.abs(result) <= Number.MAX_SAFE_INTEGER;
      return long(isExact ? result : operation.exact(exactValue(a), exactValue(b)));
    }
    default:
      return operation.int(doubleValue(a), doubleValue(b));
  }
}

/** Alone among the operators, a power of ints grows into a long, and stops at the type's end instead of wrapping. */
function power(a: JavaNumber, b: JavaNumber): JavaNumber {
  if (numberType(a) === 'BigInteger') {
    if (intValue(b) < 0) throw fault('ArithmeticException', 'A BigInteger cannot have a negative exponent');
    checkDigits(String(a).length * intValue(b));
    return bigInteger(exactValue(a) ** BigInt(intValue(b)));
  }
  const type = promotedType(a, b);
  if (type === 'Float') return double(pow(Math.fround(doubleValue(a)), Math.fround(doubleValue(b))));
  const result = pow(doubleValue(a), doubleValue(b));
  if (type === 'Double') return double(result);
  return type === 'Long' || result > INT_MAX ? long(saturateToLong(result)) : saturateToInt(result);
}

function checkDigits(digits: number): void {
  if (digits > MAX_INTEGER_DIGITS) throw limitFault(`An integer may have ${MAX_INTEGER_DIGITS} digits at most`);
  spend(digits * 20);
}

function concatenate(a: Value, b: Value): string {
  const text = textOf(a) + textOf(b);
  if (text.length > MAX_CONCATENATED) {
    throw fault('EL1078E', `'+' may make ${MAX_CONCATENATED} characters at most`, 'Use concat(…), or ${a}${b}.');
  }
  spend(text.length >> 3);
  return text;
}

function textOf(value: Value): string {
  if (typeof value === 'string') return value;
  if (typeof value !== 'object' || value === null || isNumber(value)) return printed(value);
  // Spring knows the element type of an entry set, and that it has no converter.
  if (value instanceof JavaCollection && value.items[0] instanceof MapEntry) return printed(value);
  return canConvert(classNameOf(value), 'String') ? convertToText(value) : printed(value);
}

function shiftCharacter(text: Value, by: Value): string | undefined {
  if (typeof text !== 'string' || text.length !== 1 || !isInt(by)) return undefined;
  return String.fromCharCode(text.charCodeAt(0) - by);
}

function repeat(text: Value, count: Value): string | undefined {
  if (typeof text !== 'string' || !isInt(count)) return undefined;
  if (count < 0) throw fault('EL1081E', `A text cannot be repeated ${count} times`);
  if (text.length * count > MAX_REPEATED) {
    throw fault(
      'EL1076E',
      `'*' may repeat a text to ${MAX_REPEATED} characters at most`,
      textMismatchHint(text, count),
    );
  }
  return text.repeat(count);
}

function mismatch(operator: string, a: Value, b: Value): Fault {
  return fault('EL1030E', `'${operator}' does not work on ${describe(a)} and ${describe(b)}`, textMismatchHint(a, b));
}
