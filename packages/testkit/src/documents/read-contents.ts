import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { isMap, type JsonMap, type JsonValue, NumberBox, parseJson, toPlain } from '@org/expression';
import {
  type DataPath,
  DINGHY_TEMPLATE,
  type Document,
  FileError,
  isDinghyfileName,
  isModuleName,
  type Position,
  readDocument,
} from '@org/loader';
import {
  isDinghyfile,
  isPipelineResource,
  isResource,
  isSurelyOurs,
  type ItemKind,
  KIND_NAMES,
  kindOf,
  misspeltStagesKey,
  otherFormatOf,
} from './file-kinds.ts';
import { unwrapResource } from './pipeline-resource.ts';

export { isScenarioFileName, type ItemKind, KIND_NAMES } from './file-kinds.ts';

/** In one pipeline. With the loader's limits, this keeps a run within a heap of 512 MB. */
const MAX_STAGES = 10_000;

/** One pipeline, execution, template, template config or scenario, and its place in its file. */
export interface Item {
  /** The file as the user named it. */
  readonly file: string;
  /** The data as Orca would hold it: `2.0` and longs are boxed, and keys keep their order. Give this to the engine. */
  readonly data: JsonMap;
  /** The same data with plain numbers. */
  readonly value: Record<string, unknown>;
  /** Where the entry at a path below this item starts or, if there is none, its nearest ancestor. */
  locate(path: DataPath): Position;
  /** How a number or boolean below this item was written, such as `1.10` or `yes`. */
  spelling(path: DataPath): string | undefined;
}

/** @param pathOf leads from the document's top to an entry of the item */
function createItem(document: Document, pathOf: (path: DataPath) => DataPath, data: JsonMap): Item {
  return {
    file: document.file,
    data,
    get value() {
      return toPlain(data);
    },
    locate: (path) => document.locate(pathOf(path)),
    spelling: (path) => document.spelling(pathOf(path)),
  };
}

/** An error about the entry at a path below an item, with its line and column. */
export function errorAt(item: Item, path: DataPath, problem: string): FileError {
  return new FileError(item.file, problem, item.locate(path));
}

/** The application of a pipeline that names none, as those copied from Deck's JSON editor do. */
const DEFAULT_APPLICATION = 'app';

const isNumber = (value: unknown): boolean => typeof value === 'number' || value instanceof NumberBox;

/** Only what identifies a pipeline or stage is looked at: elsewhere, as in a manifest, `{{ }}` may be meant. */
function refusePlaceholders(item: Item, path: DataPath, map: JsonMap, keys: readonly string[]): void {
  for (const key of keys) {
    const value = map[key];
    if (typeof value !== 'string' || value.includes('${') || !/\{\{.*\}\}|\{%/.test(value.slice(0, 500))) continue;
    const problem = `This is an unrendered Jinja or Helm template: "${key}" is still ${value}. Render it first.`;
    throw errorAt(item, [...path, key], problem);
  }
}

function toRefId(item: Item, path: DataPath, value: JsonValue): string {
  if (typeof value === 'string') return value;
  if (isNumber(value)) return item.spelling(path) ?? String(value);
  throw errorAt(item, path, 'A refId must be text or a number.');
}

function normaliseStage(item: Item, path: DataPath, stage: JsonValue): void {
  if (typeof stage === 'string' && /^\s*\{[{%]/.test(stage)) {
    throw errorAt(
      item,
      path,
      `This is an unrendered Jinja or Helm template: a stage is still ${stage}. Render it first.`,
    );
  }
  if (!isMap(stage)) throw errorAt(item, path, 'A stage must be a map, with a type, a name and a refId.');
  refusePlaceholders(item, path, stage, ['type', 'refId']);
  if (stage.refId != null) stage.refId = toRefId(item, [...path, 'refId'], stage.refId);
  if (isNumber(stage.name)) stage.name = item.spelling([...path, 'name']) ?? String(stage.name);
  const requisites = stage.requisiteStageRefIds ?? [];
  const listPath = [...path, 'requisiteStageRefIds'];
  if (!Array.isArray(requisites)) throw errorAt(item, listPath, 'requisiteStageRefIds must be a list, such as ["1"].');
  stage.requisiteStageRefIds = requisites.map((refId, index) => toRefId(item, [...listPath, index], refId));
}

function normaliseStages(item: Item, path: DataPath, holder: JsonMap): void {
  const stages = holder.stages ?? [];
  if (!Array.isArray(stages)) throw errorAt(item, [...path, 'stages'], '"stages" must be a list.');
  if (stages.length > MAX_STAGES) {
    throw errorAt(item, [...path, 'stages'], `The pipeline has over ${MAX_STAGES} stages, which is the limit.`);
  }
  stages.forEach((stage, index) => normaliseStage(item, [...path, 'stages', index], stage));
}

/** Fills in, in place, what people leave out and Spinnaker does without, and turns numeric refIds into text. */
function normalise(item: Item, kind: ItemKind): void {
  const { data } = item;
  if (kind === 'scenario') return;
  // A v1 template is Jinja by design, and is refused by name when it is planned.
  if (kind.startsWith('template') && data.schema !== 'v2') return;
  if (kind === 'template') {
    if (isMap(data.pipeline)) normaliseStages(item, ['pipeline'], data.pipeline);
    return;
  }
  refusePlaceholders(item, [], data, ['application', 'name']);
  normaliseStages(item, [], data);
  if (kind === 'templateConfig') return;
  data.stages ??= [];
  data.name ??= item.file === '-' ? 'pipeline' : basename(item.file).replace(/\.(jsonc?|ya?ml)$/i, '');
  data.application ??= DEFAULT_APPLICATION;
}

/** A pipeline, execution, template, template config or scenario, recognised by its keys. */
export interface KnownItem extends Item {
  readonly kind: ItemKind;
}

/** What a file holds: code, which is not loaded yet, or at least one item. */
type Contents =
  | { readonly kind: 'module'; readonly file: string }
  | { readonly kind: 'data'; readonly file: string; readonly items: readonly [KnownItem, ...KnownItem[]] };

/** A well-formed file that holds something else, which a search skips. */
export class UnknownContentsError extends FileError {
  static override readonly kind: string = 'UnknownContentsError';
  /** Whether Spinnaker pipelines are made from the file, so that a search should say that it skipped it. */
  makesPipelines?: boolean;
}

const EXPECTED = 'a pipeline (with "stages"), an execution, a template, its config or a scenario';

/** One value of a document that should be an item. */
interface Entry {
  readonly data: JsonValue;
  /** Set where the wrapper says that it is a pipeline, or a template's config. */
  readonly isPipeline?: boolean;
  readonly pathOf: (path: DataPath) => DataPath;
}

/** Takes the entries out of lists, dinghyfiles and Kubernetes resources. */
function unwrap(document: Document, data: JsonValue, root: DataPath): Entry[] {
  const below =
    (...steps: DataPath): Entry['pathOf'] =>
    (path) => [...root, ...steps, ...path];
  if (Array.isArray(data) && root.length < 2)
    return data.flatMap((each, index) => unwrap(document, each, [...root, index]));
  if (!isMap(data)) return [{ data, pathOf: below() }];
  if (isResource(data) && Array.isArray(data.items)) {
    return data.items.flatMap((each, index) => unwrap(document, each, [...root, 'items', index]));
  }
  if (isPipelineResource(data)) {
    if (!isMap(data.spec)) {
      throw new FileError(document.file, 'This Pipeline resource has no "spec" map.', document.locate(root));
    }
    const resource = unwrapResource(data);
    return [{ data: resource.data, isPipeline: true, pathOf: (path) => [...root, ...resource.pathOf(path)] }];
  }
  const hasWrapper = isDinghyfile(data);
  if (hasWrapper || isDinghyfileName(document.file)) refuseDinghyTemplate(document, data, root);
  if (!hasWrapper) {
    if (!isDinghyfileName(document.file) || data.pipelines == null) return [{ data, pathOf: below() }];
    if (!Array.isArray(data.pipelines)) {
      throw new FileError(document.file, '"pipelines" must be a list.', document.locate([...root, 'pipelines']));
    }
  }
  return (data.pipelines as JsonValue[]).map((pipeline, index) => {
    if (isMap(pipeline) && data.application != null) pipeline.application ??= data.application;
    return { data: pipeline, isPipeline: hasWrapper && isMap(pipeline), pathOf: below('pipelines', index) };
  });
}

/** Dinghy renders the whole file, so `{{` is a template even inside a text. */
function refuseDinghyTemplate(document: Document, data: JsonValue, path: DataPath): void {
  if (typeof data === 'string' && /(?<!\$)\{\{/.test(data)) {
    throw new FileError(document.file, DINGHY_TEMPLATE, document.locate(path));
  }
  if (!isMap(data) && !Array.isArray(data)) return;
  for (const [key, child] of Object.entries(data)) refuseDinghyTemplate(document, child, [...path, key]);
}

function unknownEntry(document: Document, { data, pathOf }: Entry, isOurs: boolean): FileError {
  const format = isMap(data) ? otherFormatOf(data) : undefined;
  const slip = isMap(data) ? misspeltStagesKey(data) : undefined;
  const hint = slip === undefined ? '' : ` Should "${slip}" be "stages"?`;
  const problem = format
    ? `This is not a Spinnaker pipeline, but ${format.description}.`
    : `Expected ${EXPECTED}.${hint}`;
  if (isOurs) return new FileError(document.file, problem, document.locate(pathOf([])));
  const error = new UnknownContentsError(document.file, problem, document.locate(pathOf([])));
  return Object.assign(error, { makesPipelines: format?.makesPipelines });
}

/**
 * The items in a document that is already read. In a search, a file has to show more clearly that it is ours.
 * @throws {UnknownContentsError} when it is some other file
 */
export function itemsIn(document: Document, { isSearch = false } = {}): [KnownItem, ...KnownItem[]] {
  const { file } = document;
  const data = parseJson(document.json);
  const all = (data === null ? [] : unwrap(document, data, [])).map((entry) => {
    const map = isMap(entry.data) ? entry.data : undefined;
    const kind = map && (kindOf(map, file) ?? (entry.isPipeline && !misspeltStagesKey(map) ? 'pipeline' : undefined));
    const isOurs = entry.isPipeline === true || (map !== undefined && isSurelyOurs(map, kind, file));
    return { ...entry, map, kind, isOurs };
  });
  const isOurs = all.some((entry) => entry.isOurs) || (isDinghyfileName(file) && isSearch);
  // A file of Kubernetes resources may hold the application, or anything else, beside its pipelines.
  const entries = isOurs && all.some(({ kind }) => kind) ? all.filter(({ map }) => !isResource(map)) : all;
  const [first, ...others] = entries.map((entry) => {
    const { map, kind, pathOf } = entry;
    if (!map || !kind || (isSearch && !isOurs)) throw unknownEntry(document, entry, isOurs);
    const item = Object.assign(createItem(document, pathOf, map), { kind });
    normalise(item, kind);
    return item;
  });
  if (first) return [first, ...others];
  throw new UnknownContentsError(
    file,
    isMap(data) ? 'The file has no pipelines.' : `The file is empty. Expected ${EXPECTED}.`,
  );
}

const MANY_ITEMS = 20;
let lastLongList: { version: string; items: [KnownItem, ...KnownItem[]] } | undefined;

/** Each run of a pipeline asks for its file, so a file of many is parsed once for as long as it is unchanged. */
function itemsInFile(file: string): [KnownItem, ...KnownItem[]] {
  const version = versionOf(file);
  if (version !== undefined && version === lastLongList?.version) return lastLongList.items;
  const items = itemsIn(readDocument(file));
  if (version !== undefined && items.length >= MANY_ITEMS) lastLongList = { version, items };
  return items;
}

function versionOf(file: string): string | undefined {
  try {
    const { ino, size, ctimeMs } = statSync(file);
    return [file, ino, size, ctimeMs].join(' ');
  } catch {
    return undefined;
  }
}

/**
 * Reads a file on the command line, unless it is code.
 * @throws {FileError} with the line and column of what is wrong
 */
export function readContents(file: string): Contents {
  return isModuleName(file) ? { kind: 'module', file } : { kind: 'data', file, items: itemsInFile(file) };
}

/** Reads a file that must hold items of the given kinds, and nothing else. */
export function readItems(file: string, ...kinds: [ItemKind, ...ItemKind[]]): [KnownItem, ...KnownItem[]] {
  const wanted = kinds.map((kind) => KIND_NAMES[kind]).join(' or ');
  if (isModuleName(file)) throw new FileError(file, `Expected ${wanted} in JSON or YAML, but this is code.`);
  const all = itemsInFile(file);
  // Configs may share a file with their templates, as `pull` saves them.
  const companion = kinds.includes('template') ? 'templateConfig' : kinds.includes('templateConfig') && 'template';
  const [first, ...rest] = all.filter(({ kind }) => kind !== companion || kinds.includes(kind));
  const items: typeof all = first ? [first, ...rest] : all;
  const other = items.find((item) => !kinds.includes(item.kind));
  if (other) throw new FileError(file, `Expected ${wanted}, but this is ${KIND_NAMES[other.kind]}.`, other.locate([]));
  return items;
}

/** Reads a file that holds one map of any keys, such as a stage's context. Nothing is filled in. */
export function readMap(file: string): Item {
  const document = readDocument(file);
  const data = parseJson(document.json) ?? {};
  if (!isMap(data)) throw new FileError(file, 'Expected a map of keys and values.', document.locate([]));
  return createItem(document, (path) => path, data);
}
