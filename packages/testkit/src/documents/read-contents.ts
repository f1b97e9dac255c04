import { basename } from 'node:path';
import { didYouMean, isValues } from '@org/core/basics';
import { isMap, type JsonMap, type JsonValue, NumberBox, parseJson, toPlain } from '@org/expression';
import { type DataPath, type Document, FileError, isModuleName, type Position, readDocument } from '@org/loader';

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

function createItem(document: Document, root: DataPath, data: JsonMap): Item {
  return {
    file: document.file,
    data,
    get value() {
      return toPlain(data);
    },
    locate: (path) => document.locate([...root, ...path]),
    spelling: (path) => document.spelling([...root, ...path]),
  };
}

/** An error about the entry at a path below an item, with its line and column. */
export function errorAt(item: Item, path: DataPath, problem: string): FileError {
  return new FileError(item.file, problem, item.locate(path));
}

/** What a data file can hold. */
export type ItemKind = 'pipeline' | 'execution' | 'template' | 'templateConfig' | 'scenario';

export const KIND_NAMES: Readonly<Record<ItemKind, string>> = {
  pipeline: 'a pipeline',
  execution: 'an execution',
  template: 'a pipeline template',
  templateConfig: "a template's config",
  scenario: 'a scenario',
};

const SCENARIO_KEYS = ['scenarios', 'expect', 'stubs', 'judgments', 'http', 'events'];
const PIPELINE_KEYS = ['triggers', 'parameterConfig', 'limitConcurrent', 'keepWaitingPipelines', 'application'];

/** Whether a file's name says that it holds scenarios: `deploy.scenario.yml`, `scenarios.json`. */
export function isScenarioFileName(file: string): boolean {
  return /(^|[./\\_-])scenarios?\.\w+$/i.test(file);
}

function hasRun(data: JsonMap): boolean {
  if (typeof data.status !== 'string') return false;
  const stagesHaveRun = Array.isArray(data.stages) && data.stages.some((stage) => isMap(stage) && 'context' in stage);
  return stagesHaveRun || 'buildTime' in data || 'startTime' in data || data.type === 'PIPELINE';
}

/** Tells what a map is by its keys. */
function kindOf(data: JsonMap, file: string): ItemKind | undefined {
  const has = (key: string): boolean => Object.hasOwn(data, key);
  if (hasRun(data)) return 'execution';
  if (data.type === 'templatedPipeline') return 'templateConfig';
  if (has('schema') && !isScenarioFileName(file)) {
    if (has('template') || (isMap(data.pipeline) && 'template' in data.pipeline)) return 'templateConfig';
    if (has('pipeline') || has('metadata') || has('source') || Array.isArray(data.variables)) return 'template';
  }
  if (Array.isArray(data.stages)) return 'pipeline';
  if (isScenarioFileName(file) || SCENARIO_KEYS.some(has)) return 'scenario';
  if (typeof data.pipeline === 'string' || typeof data.stage === 'string') return 'scenario';
  return has('stages') || PIPELINE_KEYS.some(has) ? 'pipeline' : undefined;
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

/** A pipeline, execution, template, template config or scenario, told apart by its keys. */
export interface KnownItem extends Item {
  readonly kind: ItemKind;
}

/** What a file holds: code, which is not loaded yet, or at least one item. */
type Contents =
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
