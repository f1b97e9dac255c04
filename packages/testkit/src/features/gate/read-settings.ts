import { formatPath, isValues } from '@org/core/basics';
import { type DataPath, type Document, FileError } from '@org/loader';
import type { z } from '@org/stage-kit';
import { convertText } from '@org/stage-kit/runtime';

/** Every scalar as it was written, since a password such as `007` or `yes` is text. A blank one is not set. */
function asWritten(document: Document, path: DataPath, value: unknown, expand: (text: string) => string): unknown {
  if (Array.isArray(value) || value === null) return value;
  if (!isValues(value)) return expand(document.spelling(path) ?? String(value)) || undefined;
  const entries = Object.entries(value).map(([key, child]) => [
    key,
    asWritten(document, [...path, key], child, expand),
  ]);
  return Object.fromEntries(entries);
}

/** Reads the settings that a schema names from another tool's config file. No error repeats a value. */
export function readSettings<Schema extends z.ZodType>(
  document: Document,
  schema: Schema,
  root: DataPath = [],
  expand = (text: string): string => text,
): z.output<Schema> {
  const value = root.reduce((parent, key) => Reflect.get(parent as object, key), document.value) ?? {};
  const parsed = schema.safeParse(convertText(schema, asWritten(document, root, value, expand)));
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues as [z.core.$ZodIssue];
  const problem = path.length > 0 ? `${formatPath(path)}: ${message}` : 'Expected a map of settings.';
  throw new FileError(document.file, problem, document.locate([...root, ...path]));
}
