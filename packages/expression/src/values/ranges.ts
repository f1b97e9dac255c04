import { fault } from '../diagnostics/fault.ts';

export function checkRange(
  start: number,
  end: number,
  length: number,
  exception = 'StringIndexOutOfBoundsException',
): void {
  if (start >= 0 && start <= end && end <= length) return;
  throw fault(exception, `The range from ${start} to ${end} does not lie within a length of ${length}`);
}

export function characterAt(text: string, index: number): string {
  checkRange(index, index + 1, text.length);
  return text.charAt(index);
}

/** The result of a calculation that Java refuses to let overflow. */
export function exactly(value: bigint, bits: number): bigint {
  if (BigInt.asIntN(bits, value) === value) return value;
  throw fault('ArithmeticException', `${value} does not fit in ${bits} bits`);
}

export function floorMod(value: bigint, modulus: bigint): bigint {
  return ((value % modulus) + modulus) % modulus;
}

export function floorDiv(value: bigint, by: bigint): bigint {
  return (value - floorMod(value, by)) / by;
}

export function illegalArgument(message: string): never {
  throw fault('IllegalArgumentException', message);
}
