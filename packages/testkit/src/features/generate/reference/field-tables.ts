import type { z } from '@org/stage-kit';
import { type Field, variableFor } from '@org/stage-kit/runtime';
import { formText, publicFields } from '../form-fields.ts';
import { code, prose, table } from './markdown.ts';

interface Row {
  readonly path: readonly string[];
  readonly field: Field;
}

/** A schema may contain itself. */
const MAX_DEPTH = 4;

function rowsOf(schema: z.ZodType | undefined, parent: readonly string[] = []): Row[] {
  if (parent.length >= MAX_DEPTH) return [];
  return publicFields(schema).flatMap((field) => {
    const path = [...parent, field.name];
    return [{ path, field }, ...rowsOf(field.schema, path)];
  });
}

function typeOf({ kind, options, secret }: Field): string {
  const type = options?.map((option) => code(String(option))).join(', ') ?? (kind === 'union' ? 'several' : kind);
  return secret ? `${type}, secret` : type;
}

function defaultOf({ required, default: value }: Field): string {
  if (required) return 'required';
  if (value === undefined) return '';
  return code(typeof value === 'string' ? JSON.stringify(value) : (formText(value) ?? 'null'));
}

const meaningOf = ({ description, title }: Field): string => prose(description ?? title ?? '');

function tableOf(headings: readonly string[], rows: readonly Row[], cells: (row: Row) => string[]): string | undefined {
  return rows.length > 0 ? table(headings, rows.map(cells)) : undefined;
}

export function inputTable(schema: z.ZodType | undefined): string | undefined {
  return tableOf(['Parameter', 'Type', 'Default', 'Meaning'], rowsOf(schema), ({ path, field }) => [
    code(path.join('.')),
    typeOf(field),
    defaultOf(field),
    meaningOf(field),
  ]);
}

export function outputsTable(schema: z.ZodType | undefined): string | undefined {
  return tableOf(['Output', 'Type', 'Meaning'], rowsOf(schema), ({ path, field }) => [
    code(path.join('.')),
    typeOf(field),
    meaningOf(field),
  ]);
}

export function configTable(id: string, schema: z.ZodType | undefined): string | undefined {
  return tableOf(['Key', 'Variable', 'Type', 'Default', 'Meaning'], rowsOf(schema), ({ path, field }) => [
    code([id, ...path].join('.')),
    field.kind === 'object' ? '' : code(variableFor([id, ...path])),
    typeOf(field),
    defaultOf(field),
    meaningOf(field),
  ]);
}
