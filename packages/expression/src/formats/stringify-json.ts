import { LIMITS } from '../diagnostics/limits.ts';
import { keysOf } from '../values/maps.ts';
import { doubleValue, isNumber, numberText } from '../values/numbers.ts';

/** How `stringifyJson` writes. */
export interface StringifyOptions {
  /** Spaces for each level. Without it, the JSON is one line. */
  indent?: number;
  /** Leaves out the entries of maps whose value is null, as Orca does when it stores or serves an execution. */
  omitNulls?: boolean;
}

/**
 * Writes JSON as Jackson does: `2.0` and `1.0E-5`, every digit of a long, keys in their order, and NaN as text.
 * As with `JSON.stringify`, `undefined` entries are left out and `toJSON` is honoured.
 * @throws {RangeError} for a value that contains itself or is nested too deep
 */
export function stringifyJson(value: unknown, options: StringifyOptions = {}): string {
  return write(value, 0, options) ?? 'null';
}

function write(value: unknown, depth: number, options: StringifyOptions): string | undefined {
  if (isNumber(value)) return Number.isFinite(doubleValue(value)) ? numberText(value) : `"${numberText(value)}"`;
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (depth >= LIMITS.dataDepth) {
    throw new RangeError(`The value contains itself, or is nested more than ${LIMITS.dataDepth} levels deep`);
  }
  if ('toJSON' in value && typeof value.toJSON === 'function') return write(value.toJSON(), depth + 1, options);
  const inner = options.indent ? `\n${' '.repeat(options.indent * (depth + 1))}` : '';
  const outer = options.indent ? inner.slice(0, -options.indent) : '';
  let body = '';
  if (Array.isArray(value)) {
    for (const item of value) body += `${body && ','}${inner}${write(item, depth + 1, options) ?? 'null'}`;
    return body ? `[${body}${outer}]` : '[]';
  }
  for (const key of keysOf(value)) {
    const item = (value as Record<string, unknown>)[key];
    const text = item === null && options.omitNulls ? undefined : write(item, depth + 1, options);
    if (text !== undefined) body += `${body && ','}${inner}${JSON.stringify(key)}:${inner && ' '}${text}`;
  }
  return body ? `{${body}${outer}}` : '{}';
}
