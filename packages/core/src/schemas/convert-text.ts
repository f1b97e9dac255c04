import type { z } from 'zod';
import type { Values } from '../model/execution.ts';
import { isValues, setValue } from '../values/json.ts';
import { accepts, schemaAt, type Shape, shapeOf } from './shape.ts';

export interface ConversionOptions {
  /** Keeps `""` in every text field, even one that refuses it. By default that is a form's empty field, and unset. */
  readonly keepEmptyText?: boolean;
  /** Turns a number or boolean into text for a field that wants text, as when an expression such as `${buildNumber}` filled it. */
  readonly scalarsAsText?: boolean;
}

const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const TRUE = /^(true|yes|on|1)$/i;
const FALSE = /^(false|no|off|0)$/i;

function parseJsonOr(text: string, otherwise: unknown): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return otherwise;
  }
}

function fromText({ kind, options }: Shape, text: string): unknown {
  const trimmed = text.trim();
  if (kind === 'text') return text;
  if (kind === 'any') return options?.find((option) => String(option) === text) ?? text;
  if (trimmed === '') return undefined;
  if (kind === 'number') return NUMBER.test(trimmed) ? Number(trimmed) : text;
  if (kind === 'boolean') return TRUE.test(trimmed) || (FALSE.test(trimmed) ? false : text);
  if (/^[[{]/.test(trimmed)) return parseJsonOr(trimmed, text);
  // An expression may hold commas, and give the whole list.
  return kind === 'list' && !text.includes('${') ? trimmed.split(',').map((item) => item.trim()) : text;
}

function convertUnion(schema: z.ZodType, value: unknown, options: ConversionOptions): unknown {
  if (accepts(schema, value)) return value;
  for (const member of shapeOf(schema).members ?? []) {
    const converted = convertText(member, value, options);
    if (converted !== undefined && accepts(member, converted)) return converted;
  }
  return value === '' && !options.keepEmptyText ? undefined : value;
}

function convertEntries(shape: Shape, values: Values, options: ConversionOptions): Values {
  const converted: Values = {};
  for (const [key, value] of Object.entries(values)) {
    const result = convertText(schemaAt(shape, key), value, options);
    if (result !== undefined) setValue(converted, key, result);
  }
  return converted;
}

/**
 * Turns text into what a schema wants, at every depth, for values from forms, flags and the environment: `"3"` to a
 * number, `"false"` to a boolean, JSON to a list or object, `"a, b"` to a list. Text for a text field never changes.
 * `""` and `null` are left out where the field does not take them. What cannot be converted stays, for the schema to refuse.
 */
export function convertText(schema: z.ZodType | undefined, value: unknown, options: ConversionOptions = {}): unknown {
  if (schema === undefined || value === undefined) return value;
  if (value === null) return schema.safeParse(null).data === null ? null : undefined;
  const shape = shapeOf(schema);
  if (shape.kind === 'union') return convertUnion(schema, value, options);

  const isScalar = typeof value === 'number' || typeof value === 'boolean';
  if (isScalar && options.scalarsAsText && !accepts(schema, value)) {
    if (shape.kind === 'text' || accepts(schema, String(value))) return String(value);
  }

  const read = typeof value === 'string' ? fromText(shape, value) : value;
  if (read === '' && !options.keepEmptyText && !accepts(schema, read)) return undefined;
  if (Array.isArray(read)) return read.map((item, index) => convertText(schemaAt(shape, index), item, options) ?? item);
  return isValues(read) ? convertEntries(shape, read, options) : read;
}
