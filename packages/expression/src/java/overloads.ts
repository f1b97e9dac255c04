import { canConvert, isAssignable, isPrimitive } from './conversion.ts';
import type { Signature } from './signature.ts';

const CLOSE = 0;
const CONVERTED = 1;
const UNFIT = 2;

/** The overload that Spring picks for arguments of some classes, or those between which it will not choose. */
export function chooseOverload<T extends Signature>(candidates: readonly T[], types: readonly string[]): T[] {
  const fitting = (fit: number): T[] => candidates.filter((candidate) => fitOf(candidate, types) === fit);
  const close = fitting(CLOSE).sort((a, b) => distance(a, types) - distance(b, types));
  // Spring does not rank conversions, so Math.max(1, 2.0) is ambiguous where Java would widen.
  return close.length > 0 ? close.slice(0, 1) : fitting(CONVERTED);
}

function fitOf({ parameters, varargs }: Signature, types: readonly string[]): number {
  if (varargs ? types.length < parameters.length - 1 : types.length !== parameters.length) return UNFIT;
  let worst = CLOSE;
  for (const [index, type] of types.entries()) {
    const parameter = parameters[Math.min(index, parameters.length - 1)] ?? '';
    if (type === 'null') worst = Math.max(worst, isPrimitive(parameter) ? UNFIT : CLOSE);
    else if (!isAssignable(type, parameter)) worst = Math.max(worst, canConvert(type, parameter) ? CONVERTED : UNFIT);
  }
  return worst;
}

function distance({ parameters, varargs }: Signature, types: readonly string[]): number {
  const steps = parameters.map((parameter, index) => {
    if (parameter === types[index]) return 0;
    return parameter === 'Object' ? 2 : 1;
  });
  return steps.reduce<number>((sum, step) => sum + step, varargs ? 100 : 0);
}
