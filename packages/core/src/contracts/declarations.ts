import type { z } from 'zod';
import type { Values } from '../model/execution.ts';
import type { ServiceId, ServiceIds } from '../surroundings/service.ts';

/** The data and services that a stage or task works with. A task's own declarations replace its stage's. */
export interface Declarations {
  /** The settings that a pipeline gives. This one schema yields the types, the checks, the docs and the form. */
  readonly input?: z.ZodType;
  /** What the tasks store between calls. A field is absent until a task has written it, unless it has a default. */
  readonly context?: z.ZodObject;
  /** What the stage offers to later stages. */
  readonly outputs?: z.ZodObject;
  readonly services?: Readonly<Record<string, ServiceId>>;
}

/** {@link Declarations} from which types are inferred. */
export interface TypedDeclarations<InputSchema, ContextSchema, OutputsSchema, Services> {
  readonly input?: InputSchema;
  readonly context?: ContextSchema;
  readonly outputs?: OutputsSchema;
  readonly services?: ServiceIds<Services>;
}

export type Parsed<Schema> = [Schema] extends [z.ZodType] ? z.output<Schema> : Values;

/** A context by its schema: a field that has no default may not have been written yet. */
export type Stored<Schema> = [Schema] extends [z.ZodObject<infer Shape>]
  ? {
      [Key in keyof Shape]: undefined extends z.input<Shape[Key]>
        ? z.output<Shape[Key]>
        : z.output<Shape[Key]> | undefined;
    }
  : Values;
