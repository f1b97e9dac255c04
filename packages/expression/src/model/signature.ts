import type { Run } from './run.ts';

/**
 * The body of a Java method: the object first unless it is static, then the arguments. A `long` arrives as a bigint,
 * any other primitive number as a number, and a `char` or `CharSequence` as a string. It may return the same, and is
 * given its Java type by the method's signature.
 */
export type Implementation = (this: Run, ...args: never[]) => unknown;

/** Implementations by `name(types)`, or by `name` for all overloads. A constructor is named `new`. */
export type Members = Readonly<Record<string, Implementation | undefined>>;

export interface ClassLibrary {
  readonly methods?: Members;
  readonly statics?: Members;
}

export interface Signature {
  readonly name: string;
  /** `name(types)` */
  readonly key: string;
  readonly isStatic: boolean;
  readonly returns: string;
  /** For a method with varargs, the last is the type of one of them. */
  readonly parameters: readonly string[];
  readonly varargs: boolean;
}

export interface Method extends Signature {
  readonly owner: string;
  /** Whether Orca lets an expression call it. */
  readonly allowed: boolean;
  /** Undefined where Stage Kit lacks it. */
  readonly run: Implementation | undefined;
}

/** Reads `static String format(String,Object...)`. */
export function parseSignature(text: string): Signature {
  const words = text.split(' ');
  const [returns = '', key = ''] = words.slice(-2);
  const [name = '', list = ''] = key.slice(0, -1).split('(');
  const parameters = list ? list.replace('...', '').split(',') : [];
  return { name, key, isStatic: words.length > 2, returns, parameters, varargs: list.endsWith('...') };
}

/** The public surface of a Java class. */
export interface ClassDescription {
  readonly name: string;
  readonly supertypes: readonly string[];
  readonly fields: readonly string[];
  readonly constructors: readonly string[];
  readonly methods: readonly string[];
}
