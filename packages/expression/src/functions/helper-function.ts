import { fault, type Fault } from '../diagnostics/fault.ts';
import type { Run } from '../model/run.ts';
import type { Value } from '../values/value.ts';

/** A function that an expression calls as `#name(…)`. */
export interface HelperFunction {
  readonly description: string;
  /** The arguments that the user writes. A last one that ends in `...` takes any number. */
  readonly parameters: readonly string[];
  /** Whether Orca puts the execution in front of the arguments. It then arrives as its JSON. */
  readonly takesExecution?: boolean;
  /** `text` by default: arguments are converted to text, and none may be null. */
  readonly takes?: 'text' | 'text or null' | 'anything';
  readonly run: (this: Run, ...args: never[]) => Value;
}

export type HelperFunctions = Readonly<Record<string, HelperFunction>>;

export function helperFault(message: string, hint?: string): Fault {
  return fault('EL1023E', message, hint);
}

export function signatureOf(name: string, { parameters }: Pick<HelperFunction, 'parameters'>): string {
  return `#${name}(${parameters.join(', ')})`;
}
