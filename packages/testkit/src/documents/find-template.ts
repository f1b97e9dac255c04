// Pairs a template's config with its template, for every command.
import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isMap } from '@org/expression';
import { FileError, readText } from '@org/loader';
import { errorAt, type Item, type KnownItem, readContents } from './read-contents.ts';

const REFERENCE = /^spinnaker:\/\/([^:@]*)(?::([^@]+))?(?:@sha256:(.+))?/;

/** How a config names its template. Only a `spinnaker://` reference has an id. */
export function referenceOf({ template }: Item['data']): { text?: string; id?: string; tag?: string; digest?: string } {
  const text = isMap(template) && typeof template.reference === 'string' ? template.reference : undefined;
  const [, id, tag, digest] = REFERENCE.exec(text ?? '') ?? [];
  return { text, id, tag, digest };
}

/** Why a template or config cannot be planned, if its schema is not v2. */
export function schemaProblem({ data, kind }: Pick<KnownItem, 'data' | 'kind'>): string | undefined {
  if (data.schema === 'v2') return undefined;
  const what = kind === 'template' ? 'a' : 'the config of a';
  const schema = data.schema ?? (isMap(data.config) ? data.config.schema : undefined);
  if (schema == null || /^v?1$/.test(String(schema))) {
    const advice = 'Render it with `roer pipeline-template plan`, and give the result.';
    return `This is ${what} v1 (Jinja) pipeline template. Only v2 is supported. ${advice}`;
  }
  return `This is ${what} template with the schema "${String(schema)}". Only "v2" is supported.`;
}

function templatesIn(file: string): KnownItem[] {
  try {
    const contents = /\bschema\b/.test(readText(file)) ? readContents(file) : undefined;
    return contents?.kind === 'data' ? contents.items.filter(({ kind }) => kind === 'template') : [];
  } catch (error) {
    if (error instanceof FileError) return [];
    throw error;
  }
}

function templatesInFolder(folder: string): KnownItem[] {
  let names: string[];
  try {
    names = readdirSync(folder);
  } catch {
    return [];
  }
  return names.filter((name) => /\.(jsonc?|ya?ml)$/i.test(name)).flatMap((name) => templatesIn(join(folder, name)));
}

/** The templates that a config names. Of several versions, those with its tag or digest. */
function matching(config: Item, templates: readonly Item[]): Item[] {
  const { text = '', id, tag = 'latest', digest } = referenceOf(config.data);
  if (id === undefined) return templates.filter(({ file }) => basename(file) === basename(text.replace(/[?#].*/, '')));
  const [key, wanted] = digest === undefined ? ['tag', tag] : ['digest', digest];
  const sameId = templates.filter(({ data }) => data.id === id);
  const exact = sameId.filter(({ data }) => data[key] === wanted);
  const unmarked = sameId.filter(({ data }) => data[key] == null);
  return [exact, unmarked, sameId].find((each) => each.length > 0) ?? [];
}

/**
 * The template of a config: one that was given, or else the nearest that it names. That is one in its own file, in its
 * folder, in a `templates` folder within or beside that, or among those that a search found.
 * @throws {FileError} when there is none, or several that differ
 */
export function templateFor(config: Item, given: readonly Item[], found: readonly Item[] = []): Item {
  const problem = schemaProblem({ data: config.data, kind: 'templateConfig' });
  if (problem) throw errorAt(config, ['schema'], problem);
  // A config may name its template by any kind of artifact, so a lone one is taken whatever its id.
  const [only] = given;
  if (only && given.length === 1) return only;

  const folder = dirname(config.file);
  const places = [
    (): readonly Item[] => templatesIn(config.file),
    ...['.', 'templates', '../templates'].map((path) => () => templatesInFolder(join(folder, path))),
    (): readonly Item[] => found,
  ];
  for (const place of only ? [(): readonly Item[] => given] : places) {
    const [first, ...others] = matching(config, place());
    const rival = others.find(({ value }) => JSON.stringify(value) !== JSON.stringify(first?.value));
    if (first && rival && !only) {
      const advice = 'Choose one with --template.';
      throw errorAt(
        config,
        ['template'],
        `${first.file} and ${rival.file} both hold this config's template. ${advice}`,
      );
    }
    if (first) return first;
  }
  throw errorAt(config, ['template'], describeMissing(config, given.length > 0));
}

function describeMissing({ data }: Item, wereGiven: boolean): string {
  const { text } = referenceOf(data);
  const advice = wereGiven
    ? 'None of those given has its id.'
    : 'Put it beside the config, or give its file with --template.';
  if (text !== undefined) return `This config uses the template ${text}. ${advice}`;
  const source = isMap(data.template) ? data.template.source : data.template;
  const has =
    typeof source === 'string'
      ? ` It names ${source} as ${isMap(data.template) ? 'template.source' : 'template'}.`
      : '';
  return `This config has no template.reference, which is where a v2 config names its template.${has} Add that key, or give the file with --template.`;
}
