import { isMap, type JsonValue, parseJson } from '@org/expression';
import { type DataPath, didYouMean, type Document, FileError, isModuleName, readDocument } from '@org/stage-kit/loader';
import { createItem, type Item } from './item.ts';
import { type ItemKind, KIND_NAMES, kindOf } from './kinds.ts';
import { normalise } from './normalise.ts';

/** A pipeline, execution, template, template config or scenario, told apart by its keys. */
export interface KnownItem extends Item {
  readonly kind: ItemKind;
}

/** What a file holds: code, which is not loaded yet, or at least one item. */
export type Contents =
  | { readonly kind: 'module'; readonly file: string }
  | { readonly kind: 'data'; readonly file: string; readonly items: readonly [KnownItem, ...KnownItem[]] };

/** A well-formed file that holds something else, which a search of a folder passes over. */
export class UnknownContentsError extends FileError {
  static override readonly kind: string = 'UnknownContentsError';
}

const EXPECTED = 'a pipeline (with "stages"), an execution, a template, its config or a scenario';

function readItem(document: Document, path: DataPath, data: JsonValue): KnownItem {
  const kind = isMap(data) ? kindOf(data, document.file) : undefined;
  if (!isMap(data) || kind === undefined) {
    const slip = isMap(data) ? Object.keys(data).find((key) => didYouMean(key, ['stages']) !== '') : undefined;
    const hint = slip === undefined ? '' : ` Should "${slip}" be "stages"?`;
    throw new UnknownContentsError(document.file, `Expected ${EXPECTED}.${hint}`, document.locate(path));
  }
  const item = Object.assign(createItem(document, path, data), { kind });
  normalise(item, kind);
  return item;
}

/** The items in a document that is already read: one, or a list of them. */
export function itemsIn(document: Document): [KnownItem, ...KnownItem[]] {
  const data = parseJson(document.json);
  if (data !== null && !Array.isArray(data)) return [readItem(document, [], data)];
  const [first, ...others] = (data ?? []).map((each, index) => readItem(document, [index], each));
  if (first === undefined) throw new UnknownContentsError(document.file, `The file is empty. Expected ${EXPECTED}.`);
  return [first, ...others];
}

/**
 * Tells what a file on the command line holds, and reads it unless it is code.
 * @throws {FileError} with the line and column of what is wrong
 */
export function readContents(file: string): Contents {
  return isModuleName(file) ? { kind: 'module', file } : { kind: 'data', file, items: itemsIn(readDocument(file)) };
}

/** Reads a file that must hold items of the given kinds, and nothing else. */
export function readItems(file: string, ...kinds: [ItemKind, ...ItemKind[]]): [KnownItem, ...KnownItem[]] {
  const wanted = kinds.map((kind) => KIND_NAMES[kind]).join(' or ');
  if (isModuleName(file)) throw new FileError(file, `Expected ${wanted} in JSON or YAML, but this is code.`);
  const items = itemsIn(readDocument(file));
  const other = items.find((item) => !kinds.includes(item.kind));
  if (other) throw new FileError(file, `Expected ${wanted}, but this is ${KIND_NAMES[other.kind]}.`, other.locate([]));
  return items;
}

/** Reads a file that holds one map of any keys, such as a stage's context. Nothing is filled in. */
export function readMap(file: string): Item {
  const document = readDocument(file);
  const data = parseJson(document.json) ?? {};
  if (!isMap(data)) throw new FileError(file, 'Expected a map of keys and values.', document.locate([]));
  return createItem(document, [], data);
}
