import { isDeepStrictEqual } from 'node:util';
import { formatPath, isValues } from '@org/core/basics';
import { FileError, parseDocument } from '@org/loader';
import { type Document, isCollection, parseAllDocuments, type YAMLMap } from 'yaml';
import { append, entryOf, removeEntry, replaceEntry } from './splice-yaml.ts';
import { follow, type Path, settingIn, toYaml } from './spring-paths.ts';

/** Changes settings in Spring's YAML, and leaves every other character of the text as it is. */
export interface YamlEditor {
  text(): string;
  get(name: Path): unknown;
  /** Gives a setting a value, or with `undefined` removes it. An index one past the end adds to a list. */
  set(name: Path, value: unknown): void;
}

/** Whether a document applies under every profile. */
const isGeneral = (data: unknown): boolean =>
  settingIn(data, ['spring', 'config', 'activate', 'onProfile']) === undefined &&
  typeof settingIn(data, ['spring', 'profiles']) !== 'string';

const nest = (name: Path, value: unknown): unknown =>
  name.reduceRight((inner, step) => (typeof step === 'number' ? [inner] : { [step]: inner }), value);

const isEmpty = (value: unknown): boolean =>
  value === null || value === '' || (typeof value === 'object' && Object.keys(value).length === 0);

function read(text: string): { nodes: Document; data: unknown }[] | undefined {
  const documents = parseAllDocuments(text, { version: '1.1', logLevel: 'silent' });
  if (documents.some((document) => document.errors.length > 0)) return undefined;
  // Through JSON, so that an alias is a copy, and an edit that reaches other settings through it shows.
  return documents.map((document) => ({
    nodes: document,
    data: JSON.parse(JSON.stringify(document.toJS({ maxAliasCount: -1 }))),
  }));
}

function changed(data: unknown, [step, ...rest]: Path, value: unknown): unknown {
  if (step === undefined) return value;
  const copy = (typeof step === 'number' ? [...((data || []) as unknown[])] : { ...(data as object) }) as object;
  const child = changed(Reflect.get(copy, step), rest, value);
  if (child === undefined) Reflect.deleteProperty(copy, step);
  else Reflect.set(copy, step, child);
  return copy;
}

/** Of several documents, the last that has `main` wins in Spring. Those for one profile are left alone. */
function chooseDocument(documents: readonly unknown[], main: Path): number {
  const holder = documents.findLastIndex((data) => isGeneral(data) && settingIn(data, main) !== undefined);
  return holder >= 0 ? holder : documents.findIndex((data) => isGeneral(data) && isValues(data));
}

/** @param main the setting by which one of the file's documents is chosen */
export function createYamlEditor(original: string, file: string, main: Path): YamlEditor {
  // The reader says best what is wrong with a broken file, and holds it to the limits.
  const { value: whole } = parseDocument(original, file);
  let text = original;
  let documents = read(text) ?? [];
  let index = chooseDocument(
    documents.map(({ data }) => data),
    main,
  );
  if (whole !== null && index < 0) throw new FileError(file, 'Expected YAML with settings for every profile.');

  function edit(name: Path, value: unknown): string | undefined {
    const document = documents[index];
    if (document === undefined) return `${text}${/(^|\n)$/.test(text) ? '' : '\n'}${toYaml(nest(name, value))}`;
    const nodeAt = (path: Path): unknown => document.nodes.getIn(path, true);
    const { path, missing, value: present } = follow(document.data, name);
    const nested = nest(missing, value);
    const node = nodeAt(path);
    if (missing.length > 0 && !isEmpty(present))
      return isCollection(node) ? append(text, node, nested as object) : undefined;
    if (path.length === 0 && isCollection(node) && node.range) {
      return text.slice(0, node.range[0]) + toYaml(nested).trimEnd() + text.slice(node.range[1]);
    }
    const parent = nodeAt(path.slice(0, -1)) as YAMLMap;
    const pair = entryOf(parent, path.at(-1));
    if (pair === undefined) return undefined;
    return value === undefined ? removeEntry(text, parent, pair) : replaceEntry(text, parent, pair, nested);
  }

  const get = (name: Path): unknown => settingIn(documents[index]?.data, name);

  function set(name: Path, value: unknown): void {
    if (isDeepStrictEqual(get(name), value)) return;
    const { path, missing } = follow(documents[index]?.data, name);
    const edited = edit(name, value);
    const reread = edited === undefined ? undefined : read(edited);
    const at = index < 0 ? (reread?.length ?? 0) - 1 : index;
    const fits = reread?.every(({ data }, each) => {
      const before = documents[each]?.data;
      return isDeepStrictEqual(data, each === at ? changed(before, [...path, ...missing], value) : before);
    });
    if (edited === undefined || reread === undefined || !fits) {
      const problem = `Cannot set ${formatPath(name)} without changing other settings, as when an anchor shares it.`;
      throw new FileError(file, `${problem} Generate into another folder, and copy the entry by hand.`);
    }
    [text, documents, index] = [edited, reread, at];
  }

  return { text: () => text, get, set };
}
