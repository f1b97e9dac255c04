import { isDeepStrictEqual } from 'node:util';
import { formatPath, isValues } from '@org/core/basics';
import { FileError, parseDocument } from '@org/loader';
import {
  type Document,
  isCollection,
  isMap,
  isNode,
  isPair,
  isSeq,
  type Node,
  type Pair,
  parseAllDocuments,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { findOperatorResource, isOperatorResource, PROFILES } from '../../../documents/service-profile.ts';
import { follow, type Path, settingIn, toYaml } from './spring-paths.ts';

/** Changes settings in Spring's YAML, and leaves every other character of the text as it is. */
export interface YamlEditor {
  text(): string;
  get(name: Path): unknown;
  /** Sets a value, or with `undefined` removes it. An index one past the end adds to a list. */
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

/** Refuses an Operator file in which the service's profile cannot be edited, or is not what decides `main`. */
function checkProfile(resource: unknown, file: string, service: string, main: Path): void {
  const profile = [...PROFILES, service];
  if (typeof settingIn(resource, profile) === 'string' && settingIn(resource, profile) !== '') {
    throw new FileError(file, `${formatPath(profile)} is a block of text. Remove the | after it, to make it a map.`);
  }
  const files = settingIn(resource, ['spec', 'spinnakerConfig', 'files']);
  const ownFile = `profiles__${service}-local.yml`;
  const isInFile = isValues(files) && ownFile in files;
  const isShared = Array.isArray(settingIn(resource, [...PROFILES, 'spinnaker', ...main]));
  if (isInFile || (isShared && settingIn(resource, [...profile, ...main]) === undefined)) {
    const place = isInFile ? `files.${ownFile}` : `${formatPath(main)} of profiles.spinnaker`;
    throw new FileError(
      file,
      `The settings in ${place} would clash with new ones. Move them to ${formatPath(profile)}.`,
    );
  }
}

/**
 * Opens a service's `-local.yml`, or its profile in the Operator's SpinnakerService.
 * @param main the setting by which one of the file's documents is chosen
 */
export function createYamlEditor(original: string, file: string, main: Path, service = 'orca'): YamlEditor {
  // The reader says best what is wrong with a broken file, and holds it to the limits.
  const checked = parseDocument(original, file);
  const resource = findOperatorResource(checked, service);
  if (resource) checkProfile(resource, file, service, main);
  const root = resource ? [...PROFILES, service] : [];
  let text = original;
  let documents = read(text) ?? [];
  const values = documents.map(({ data }) => data);
  let index = resource ? values.findIndex(isOperatorResource) : chooseDocument(values, main);
  if (checked.value !== null && index < 0) throw new FileError(file, 'Expected YAML with settings for every profile.');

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

  return {
    text: () => text,
    get: (name) => get([...root, ...name]),
    set: (name, value) => set([...root, ...name], value),
  };
}

// Each function below changes the text of one node, and nothing around it.

const startOf = (node: unknown): number => (node as Node).range?.[0] ?? 0;
const columnOf = (text: string, offset: number): number => offset - text.slice(0, offset).lastIndexOf('\n') - 1;

/** Where a value's own text ends. The library's ranges take in the comments and blank lines that follow. */
function endOf(text: string, node: unknown): number {
  if (isPair(node)) return endOf(text, node.value ?? node.key);
  if (isCollection(node) && !node.flow) return endOf(text, node.items.at(-1));
  return text.slice(0, isNode(node) ? node.range?.[1] : 0).trimEnd().length;
}

function endOfLine(text: string, offset: number): number {
  const end = text.indexOf('\n', offset);
  return end < 0 ? text.length : end;
}

/** Block YAML for a place that is `column` characters into its line. */
function block(value: unknown, column: number): string {
  return toYaml(value)
    .replace(/\n$/, '')
    .replace(/\n(?=.)/g, `\n${' '.repeat(column)}`);
}

const splice = (text: string, start: number, end: number, insert: string): string =>
  text.slice(0, start) + insert + text.slice(end);

/** Replaces the value of a map's entry. */
function replaceEntry(text: string, map: YAMLMap, pair: Pair, value: unknown): string {
  const start = startOf(pair.key);
  const entry = { [String(pair.key)]: value };
  if (map.flow) return splice(text, start, endOf(text, pair), JSON.stringify(entry).slice(1, -1));
  const written = block(entry, columnOf(text, start));
  const end = endOf(text, pair);
  if (!written.includes('\n')) return splice(text, start, end, written);
  // A comment at the end of the line would become part of a block of text, so it moves up beside the key.
  const lineEnd = endOfLine(text, end);
  return splice(
    text,
    start,
    lineEnd,
    written.replace('\n', () => `${text.slice(end, lineEnd)}\n`),
  );
}

/** Adds the entries of a map, or the items of a list, to a collection of the same kind that is not empty. */
function append(text: string, collection: YAMLMap | YAMLSeq, additions: object): string {
  const end = endOf(text, collection.items.at(-1));
  if (collection.flow) return splice(text, end, end, `, ${JSON.stringify(additions).slice(1, -1)}`);
  const column = columnOf(text, startOf(isSeq(collection) ? collection : collection.items[0]?.key));
  const lineEnd = endOfLine(text, end);
  return splice(text, lineEnd, lineEnd, `\n${' '.repeat(column)}${block(additions, column)}`);
}

/** Removes an entry from a map that has others. */
function removeEntry(text: string, map: YAMLMap, pair: Pair): string {
  const index = map.items.indexOf(pair);
  const start = startOf(pair.key);
  if (index === 0) return splice(text, start, startOf(map.items[1]?.key), '');
  if (map.flow) return splice(text, endOf(text, map.items[index - 1]), endOf(text, pair), '');
  return splice(text, start - columnOf(text, start) - 1, endOfLine(text, endOf(text, pair)), '');
}

/** The entry of a map under a key. */
function entryOf(map: unknown, key: unknown): Pair | undefined {
  return isMap(map) ? map.items.find((pair) => String(pair.key) === key) : undefined;
}
