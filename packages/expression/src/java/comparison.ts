import { fault } from '../diagnostics/fault.ts';
import { spend } from '../diagnostics/limits.ts';
import { doubleValue, exactValue, isNumber, type JavaNumber, numberType } from '../values/numbers.ts';
import { describe } from '../values/type-names.ts';
import { JavaObject, type Value } from '../values/value.ts';

/** The type in which Spring works out an operation on two numbers. */
export function promotedType(a: JavaNumber, b: JavaNumber): 'Double' | 'Float' | 'BigInteger' | 'Long' | 'Integer' {
  const left = numberType(a);
  const right = numberType(b);
  if (left === 'Double' || right === 'Double') return 'Double';
  if (left === 'Float' || right === 'Float') return 'Float';
  if (left === 'BigInteger' || right === 'BigInteger') return 'BigInteger';
  return left === 'Long' || right === 'Long' ? 'Long' : 'Integer';
}

/** The sign of `a - b` in their promoted type, or NaN where either is. */
export function numericOrder(a: JavaNumber, b: JavaNumber): number {
  const type = promotedType(a, b);
  const left = type === 'Float' ? Math.fround(doubleValue(a)) : doubleValue(a);
  const right = type === 'Float' ? Math.fround(doubleValue(b)) : doubleValue(b);
  if (left !== right) return Math.sign(left - right);
  if (type === 'Double' || type === 'Float' || Number.isSafeInteger(left)) return 0;
  return Math.sign(Number(exactValue(a) - exactValue(b)));
}

/** `Double.compare`, by which NaN is the greatest and -0.0 is less than 0.0. */
export function compareDoubles(a: number, b: number): number {
  if (Object.is(a, b)) return 0;
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) ? 1 : -1;
  return a < b || (a === b && Object.is(a, -0)) ? -1 : 1;
}

/** `String.compareTo`: the difference of the first characters that differ, or else of the lengths. */
export function compareTexts(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  let at = 0;
  while (at < shared && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  spend(at);
  return at < shared ? a.charCodeAt(at) - b.charCodeAt(at) : a.length - b.length;
}

/** Spring's order of any two values. Null is less than everything. */
export function compareObjects(a: Value, b: Value): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (isNumber(a) && isNumber(b)) {
    const order = numericOrder(a, b);
    const isSpecial = Number.isNaN(order) || (order === 0 && doubleValue(a) === 0);
    return isSpecial ? compareDoubles(doubleValue(a), doubleValue(b)) : order;
  }
  if (typeof a === 'string' && typeof b === 'string') return compareTexts(a, b);
  if (typeof a === 'boolean' && typeof b === 'boolean') return Number(a) - Number(b);
  const order = a instanceof JavaObject ? a.compareTo(b) : undefined;
  if (order !== undefined) return order;
  throw fault('EL1013E', `Cannot compare ${describe(a)} with ${describe(b)}`, textMismatchHint(a, b));
}

/** The way out when text meets a number or a boolean. */
export function textMismatchHint(a: Value, b: Value): string | undefined {
  const [text, other] = typeof a === 'string' ? [a, b] : [b, a];
  if (typeof text !== 'string') return undefined;
  if (typeof other === 'boolean') return 'Parameters are text: convert with #toBoolean(…).';
  return isNumber(other) ? 'Parameters are text: convert with #toInt(…) or #toFloat(…).' : undefined;
}
