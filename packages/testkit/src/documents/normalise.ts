import { basename } from 'node:path';
import { isMap, type JsonMap, type JsonValue, NumberBox } from '@org/expression';
import type { DataPath } from '@org/stage-kit/loader';
import { errorAt, type Item } from './item.ts';
import type { ItemKind } from './kinds.ts';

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
export function normalise(item: Item, kind: ItemKind): void {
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
