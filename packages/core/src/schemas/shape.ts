import type { z } from 'zod';

/** The kind of value that a schema takes. `union` is several kinds, and `any` is one that cannot be determined. */
export type ValueKind = 'text' | 'number' | 'boolean' | 'list' | 'object' | 'map' | 'union' | 'any';

/** What a schema takes, with wrappers such as `optional` and `default` taken off. */
export interface Shape {
  readonly kind: ValueKind;
  readonly secret: boolean;
  readonly title?: string;
  readonly description?: string;
  readonly default?: unknown;
  /** The only values allowed, for an enum or a literal. */
  readonly options?: readonly unknown[];
  /** An object's fields. For a union, those of all its objects. */
  readonly fields?: ReadonlyMap<string, z.ZodType>;
  /** The schema of a list's items, of a map's values, or of an object's other keys. */
  readonly rest?: z.ZodType;
  /** A tuple's items. */
  readonly items?: readonly z.ZodType[];
  /** A union's members. */
  readonly members?: readonly z.ZodType[];
}

/** The members of zod's definitions that are read. No class is tested for, since a plugin may have its own zod. */
interface Definition {
  readonly type: string;
  readonly innerType?: z.ZodType;
  readonly in?: z.ZodType;
  readonly getter?: () => z.ZodType;
  readonly defaultValue?: unknown;
  readonly shape?: Record<string, z.ZodType>;
  readonly catchall?: z.ZodType;
  readonly element?: z.ZodType;
  readonly valueType?: z.ZodType;
  readonly items?: z.ZodType[];
  readonly rest?: z.ZodType | null;
  readonly options?: z.ZodType[];
  readonly left?: z.ZodType;
  readonly right?: z.ZodType;
}

const definitionOf = (schema: z.ZodType): Definition => schema._zod.def;

function kindOfOptions(options: readonly unknown[]): ValueKind {
  if (options.every((option) => typeof option === 'string')) return 'text';
  if (options.every((option) => typeof option === 'number')) return 'number';
  return options.every((option) => typeof option === 'boolean') ? 'boolean' : 'any';
}

function fieldsOfAll(schemas: readonly z.ZodType[]): Map<string, z.ZodType> | undefined {
  const fields = new Map<string, z.ZodType>();
  for (const [name, field] of schemas.flatMap((schema) => [...(shapeOf(schema).fields ?? [])])) {
    fields.set(name, fields.get(name)?.or(field) ?? field);
  }
  return fields.size > 0 ? fields : undefined;
}

function unionShape(members: readonly z.ZodType[]): Partial<Shape> {
  const shapes = members.map(shapeOf);
  const secret = shapes.some((shape) => shape.secret);
  if (!shapes.every((shape) => shape.options)) return { kind: 'union', secret, members, fields: fieldsOfAll(members) };
  const options = shapes.flatMap((shape) => shape.options ?? []);
  const kind = kindOfOptions(options);
  return { kind: kind === 'any' ? 'union' : kind, secret, members, options };
}

function structureOf(schema: z.ZodType): Partial<Shape> {
  const definition = definitionOf(schema);
  const { type, catchall, left, right } = definition;
  const inner = definition.innerType ?? definition.in ?? definition.getter?.();
  if (inner)
    return 'defaultValue' in definition ? { ...shapeOf(inner), default: definition.defaultValue } : shapeOf(inner);
  if (type === 'string' || type === 'template_literal') return { kind: 'text' };
  if (type === 'number' || type === 'boolean') return { kind: type };
  if (type === 'array') return { kind: 'list', rest: definition.element };
  if (type === 'tuple') return { kind: 'list', items: definition.items, rest: definition.rest ?? undefined };
  if (type === 'record') return { kind: 'map', rest: definition.valueType };
  if (type === 'union') return unionShape(definition.options ?? []);
  if (left && right) return { kind: 'object', fields: fieldsOfAll([left, right]) };
  if (type === 'object') {
    const rest = catchall && definitionOf(catchall).type !== 'never' ? catchall : undefined;
    return { kind: 'object', fields: new Map(Object.entries(definition.shape ?? {})), rest };
  }
  if (type !== 'enum' && type !== 'literal') return {};
  const options = [...(schema._zod.values ?? [])];
  return { kind: kindOfOptions(options), options };
}

const shapes = new WeakMap<z.ZodType, Shape>();

/** Reads one level of a schema. */
export function shapeOf(schema: z.ZodType): Shape {
  let shape = shapes.get(schema);
  if (shape === undefined) {
    const structure = structureOf(schema);
    const { title = structure.title, description = structure.description, writeOnly } = schema.meta?.() ?? {};
    shape = { kind: 'any', ...structure, title, description, secret: writeOnly === true || structure.secret === true };
    shapes.set(schema, shape);
  }
  return shape;
}

/** The schema of the entry under a key or index, if the schema has one. */
export function schemaAt(shape: Shape, key: string | number): z.ZodType | undefined {
  return (typeof key === 'number' ? shape.items?.[key] : shape.fields?.get(key)) ?? shape.rest;
}

/** Whether a schema takes a value. One that can decide only asynchronously is given the benefit of the doubt. */
export function accepts(schema: z.ZodType, value: unknown): boolean {
  try {
    return schema.safeParse(value).success;
  } catch {
    return true;
  }
}

/** One field of an object's schema, for forms, docs and lint. */
export interface Field extends Pick<Shape, 'kind' | 'secret' | 'title' | 'description' | 'default' | 'options'> {
  readonly name: string;
  /** Whether it must be given: it is not optional, and has no default. */
  readonly required: boolean;
  readonly schema: z.ZodType;
}

/** The fields of an object's schema, in their order. Any other schema has none. */
export function describeFields(schema: z.ZodType | undefined): Field[] {
  const parent = schema && shapeOf(schema);
  return Array.from(parent?.fields ?? [], ([name, field]) => {
    const { kind, secret, title, description, default: fallback, options } = shapeOf(field);
    const inEveryMember = parent?.members?.every((member) => shapeOf(member).fields?.has(name)) ?? true;
    const required = inEveryMember && !accepts(field, undefined);
    return { name, kind, required, secret, title, description, default: fallback, options, schema: field };
  });
}
