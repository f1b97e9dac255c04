/**
 * A Java value that plain JavaScript cannot say. The defaults are those of `java.lang.Object`.
 * Only the number boxes ever leave the evaluator.
 */
export abstract class JavaObject {
  /** The key of its class in the method tables. */
  abstract get className(): string;

  /** What Jackson would write for it. The answer may hold further Java objects. */
  abstract serialise(): Value;

  /** Java prints an address after the `@`, which no two runs share. */
  toString(): string {
    return `${this.className}@0`;
  }

  equals(other: Value): boolean {
    return this === other;
  }

  hashCode(): number {
    return 0;
  }

  /** Java's `compareTo`, or undefined where the two cannot be compared. */
  compareTo(_other: Value): number | undefined {
    return undefined;
  }
}

export interface ValueMap {
  [key: string]: Value;
}

/** Anything an expression can hold. */
export type Value = null | boolean | number | string | JavaObject | Value[] | ValueMap;

/** Whether a value is a map: an object that is neither a list nor a number box. */
export function isMap(value: Value): value is ValueMap;
export function isMap(value: unknown): value is Record<string, unknown>;
export function isMap(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof JavaObject);
}
