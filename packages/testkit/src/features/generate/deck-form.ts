import type { Control, FormField, StageForm } from '@org/spinnaker-plugin';
import type { Stage, z } from '@org/stage-kit';
import { publicFields } from '../../runtime/webhook-route/form-fields.ts';
import { ARTIFACT_FORMAT, toJsonSchema } from './json-schema.ts';

type Schema = z.core.JSONSchema.JSONSchema;

/** Deeper values are entered as JSON: the form has no room for them, and a schema may contain itself. */
const MAX_DEPTH = 4;

const asSchema = (value: unknown): Schema => (typeof value === 'object' && value !== null ? (value as Schema) : {});

/** `testCaseId` becomes "Test case id". */
function labelFor(name: string): string {
  const words = name.replace(
    /([a-z\d])([A-Z])(?![A-Z])/g,
    (_all, end: string, start: string) => `${end} ${start.toLowerCase()}`,
  );
  return (
    words.charAt(0).toUpperCase() +
    words
      .slice(1)
      .replace(/([a-z])([A-Z])/g, '$1 $2')
      .replaceAll('_', ' ')
  );
}

/** Follows a reference, and takes `null` out of a union. The outer schema's title and description win. */
function unwrap(schema: Schema, root: Schema): Schema {
  const { $ref, anyOf, ...own } = schema;
  if ($ref !== undefined) return { ...asSchema(root.$defs?.[$ref.replace('#/$defs/', '')]), ...own };
  const members = anyOf?.filter((member) => member.type !== 'null');
  return members?.length === 1 ? { ...unwrap(asSchema(members[0]), root), ...own } : schema;
}

/** The only values that a schema takes, if it lists them. */
function optionsOf(schema: Schema): unknown[] | undefined {
  if ('const' in schema) return [schema.const];
  const members = (schema.anyOf ?? schema.oneOf)?.filter((member) => member.type !== 'null').map(optionsOf);
  return schema.enum ?? (members?.every(Boolean) ? [...new Set(members.flat())] : undefined);
}

function numberControl({ type, minimum, maximum, exclusiveMinimum, exclusiveMaximum }: Schema): Control {
  const integer = type === 'integer';
  const limit = (inclusive: number | undefined, exclusive: unknown, step: number): number | undefined => {
    if (typeof exclusive === 'number') return exclusive + (integer && Number.isInteger(exclusive) ? step : 0);
    // zod gives every integer the limits of a safe one.
    return Math.abs(inclusive ?? 0) === Number.MAX_SAFE_INTEGER ? undefined : inclusive;
  };
  return {
    kind: 'number',
    integer,
    min: limit(minimum, exclusiveMinimum, 1),
    max: limit(maximum, exclusiveMaximum, -1),
  };
}

function controlFor(wrapped: Schema, root: Schema, depth: number): Control {
  const schema = unwrap(wrapped, root);
  const { type, format, items, properties = {}, required = [] } = schema;
  const options = optionsOf(schema)?.filter((option) => option !== null) as (string | number | boolean)[] | undefined;
  if (format === ARTIFACT_FORMAT) return { kind: 'artifact' };
  if (options) return { kind: 'select', options };
  if (type === 'string') return { kind: 'text', minLength: schema.minLength, maxLength: schema.maxLength };
  if (type === 'number' || type === 'integer') return numberControl(schema);
  if (type === 'boolean') return { kind: 'checkbox' };
  if (depth >= MAX_DEPTH) return { kind: 'json' };
  if (type === 'array' && schema.prefixItems === undefined) {
    const item = controlFor(asSchema(items), root, depth + 1);
    return { kind: 'list', item, minLength: schema.minItems, maxLength: schema.maxItems };
  }
  const fields = Object.entries(properties).map(([name, property]): FormField => {
    const { title, description, default: fallback } = unwrap(asSchema(property), root);
    const control = controlFor(asSchema(property), root, depth + 1);
    return {
      name,
      label: title ?? labelFor(name),
      help: description,
      required: required.includes(name),
      default: fallback,
      control,
    };
  });
  if (fields.length > 0) return { kind: 'group', fields };
  return { kind: asSchema(schema.additionalProperties).type === 'string' ? 'map' : 'json' };
}

/** A stage's form in Deck, from its input schema. */
export function deckForm({ type, label = type, description = '', input }: Stage): StageForm {
  const fields = publicFields(input).map(({ name, title, description: help, required, default: fallback, schema }) => {
    const root = toJsonSchema(schema, name) as Schema;
    const written = typeof fallback === 'bigint' ? String(fallback) : fallback;
    return {
      name,
      label: title ?? labelFor(name),
      help,
      required,
      default: written,
      control: controlFor(root, root, 0),
    };
  });
  return { type, label, description, fields };
}
