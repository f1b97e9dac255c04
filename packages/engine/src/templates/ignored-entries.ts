import type { Values } from '@org/core';
import { didYouMean } from '@org/core/runtime';
import { isMap } from '@org/expression';
import { mapsAt } from './template-error.ts';

const EXCLUDABLE = ['triggers', 'parameters', 'notifications'];

/** Something in a config that Orca passes over in silence. */
export interface IgnoredEntry {
  readonly message: string;
  /** Its place in the config. */
  readonly path: readonly (string | number)[];
}

/** The id in a reference such as `spinnaker://standard:stable`. */
export function referencedId({ template }: Values): string | undefined {
  return isMap(template) ? /^spinnaker:\/\/([^:@]*)/.exec(String(template.reference))?.[1] : undefined;
}

export function* ignoredEntries(config: Values, template: Values, plan: Values): Generator<IgnoredEntry> {
  const id = referencedId(config);
  if (id !== undefined && template.id != null && template.id !== id) {
    const message = `The config uses the template "${id}", but the one given is "${String(template.id)}".`;
    yield { message, path: ['template', 'reference'] };
  }
  const declared = mapsAt(template, 'variables').map(({ name }) => String(name));
  for (const name of Object.keys(config.variables ?? {}).filter((each) => !declared.includes(each))) {
    const message = `The template declares no variable "${name}", so its value is dropped.${didYouMean(name, declared)}`;
    yield { message, path: ['variables', name] };
  }
  for (const [index, name] of ((config.exclude ?? []) as unknown[]).map(String).entries()) {
    const message = `"${name}" cannot be excluded: only ${EXCLUDABLE.join(', ')} can.`;
    if (!EXCLUDABLE.includes(name)) yield { message, path: ['exclude', index] };
  }
  const planned = new Set(mapsAt(plan, 'stages').map(({ refId }) => refId));
  for (const [index, { refId }] of mapsAt(config, 'stages').entries()) {
    const message = `The stage "${String(refId)}" is dropped, since it has neither "inject" nor "requisiteStageRefIds".`;
    if (!planned.has(String(refId))) yield { message, path: ['stages', index] };
  }
  if (mapsAt(config, 'parameterConfig').length > 0) {
    yield { message: 'A config\'s own parameters go under "parameters".', path: ['parameterConfig'] };
  }
}
