import { UsageError, type Values } from '@org/core';
import { isMap } from '@org/expression';

/** A template and its config do not make a pipeline. */
export class TemplateError extends UsageError {
  static override readonly kind: string = 'TemplateError';

  constructor(
    message: string,
    /** The config or the template at fault: the very object that was given. */
    readonly document: Values,
    /** The place in it. */
    readonly path: readonly (string | number)[] = [],
  ) {
    super(message);
  }
}

/** The list of maps at a path, which may be absent. */
export function mapsAt(document: Values, ...path: string[]): Values[] {
  const list = path.reduce<unknown>((holder, key) => (holder as Values | null | undefined)?.[key], document) ?? [];
  const isMaps = Array.isArray(list) && list.every((item) => isMap(item));
  if (!isMaps) throw new TemplateError(`"${path.join('.')}" must be a list of maps.`, document, path);
  return list;
}
