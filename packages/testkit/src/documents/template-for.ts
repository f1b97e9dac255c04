import { FileError, isValues } from '@org/stage-kit/loader';
import type { Item } from './item.ts';

/** The template that a config names by its id or, failing that, the only one there is. */
export function templateFor(config: Item, templates: readonly Item[]): Item {
  const reference = isValues(config.data.template) ? String(config.data.template.reference) : '';
  const id = /^spinnaker:\/\/([^:@]*)/.exec(reference)?.[1];
  const template = templates.find(({ data }) => data.id === id) ?? (templates.length === 1 ? templates[0] : undefined);
  if (template && config.data.schema === 'v2') return template;
  const problem =
    config.data.schema === 'v2'
      ? `This config uses the template ${reference}. Give its file with --template.`
      : 'This is the config of a v1 (Jinja) pipeline template. Only v2 is supported.';
  throw new FileError(config.file, problem, config.locate(['template']));
}
