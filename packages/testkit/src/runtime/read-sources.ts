import { didYouMean } from '@org/core/basics';
import { type PlanOptions, planTemplate, TemplateError } from '@org/engine';
import { stringifyJson } from '@org/expression';
import { FileError, parseDocument } from '@org/loader';
import type { Execution, Values } from '@org/stage-kit';
import { templateFor } from '../documents/find-template.ts';
import { errorAt, type ItemKind, itemsIn, KIND_NAMES, type KnownItem, readItems } from '../documents/read-contents.ts';
import { SetupError } from '../documents/validation.ts';
import type { PipelineSetup, PipelineSource } from './options.ts';

/** Data in code goes through the same reader as a file, so that both may leave out the same things. */
function readSource(
  source: PipelineSource,
  key: string,
  ...kinds: [ItemKind, ...ItemKind[]]
): [KnownItem, ...KnownItem[]] {
  if (typeof source === 'string') return readItems(source, ...kinds);
  try {
    const items = itemsIn(parseDocument(stringifyJson(source), key));
    const other = items.find((item) => !kinds.includes(item.kind));
    if (other === undefined) return items;
    throw new SetupError([key], `Expected ${KIND_NAMES[kinds[0]]}, but this is ${KIND_NAMES[other.kind]}.`);
  } catch (error) {
    throw error instanceof FileError ? new SetupError([key], error.problem) : error;
  }
}

/** The item with a name or id, or the only one. */
export function choose(items: readonly [KnownItem, ...KnownItem[]], wanted: string | undefined): KnownItem {
  if (wanted === undefined && items.length === 1) return items[0];
  const chosen = items.find(({ data }) => wanted !== undefined && (data.name === wanted || data.id === wanted));
  if (chosen) return chosen;
  const names = items.map(({ data }) => String(data.name));
  const list = names.map((name) => `"${name}"`).join(', ');
  const { file } = items[0];
  if (wanted === undefined)
    throw new SetupError(['run'], `${file} holds ${list}. Choose one with "pipeline" or --pipeline.`);
  throw new SetupError(
    ['pipeline'],
    `${file} has no pipeline "${wanted}".${didYouMean(wanted, names) || ` It holds ${list}.`}`,
  );
}

/** The pipeline of a template's config. An error has the line of the file at fault. */
export function plan(config: KnownItem, { template = [] }: PipelineSetup, options?: PlanOptions): Values {
  const given = [template].flat().flatMap((each) => readSource(each, 'template', 'template'));
  // A config in code has no folder in which to look.
  const isInCode = config.file === 'pipeline';
  const templates = isInCode ? given : [templateFor(config, given)];
  try {
    return planTemplate(
      config.data,
      templates.map((item) => item.data),
      options,
    );
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    const item = templates.find(({ data }) => data === error.document) ?? config;
    throw ['pipeline', 'template'].includes(item.file) ? error : errorAt(item, error.path, error.message);
  }
}

function planned(item: KnownItem, setup: PipelineSetup, options?: PlanOptions): Values {
  return item.kind === 'pipeline' ? item.data : plan(item, setup, options);
}

/** The pipeline that a source holds, planned if it is a template's config. */
export function readPipeline(source: PipelineSource, setup: PipelineSetup, options?: PlanOptions): Values {
  const item = choose(readSource(source, 'pipeline', 'pipeline', 'templateConfig'), setup.pipeline);
  return planned(item, setup, options);
}

/** A child may be one of a list, as Spinnaker exports an application's pipelines. */
export function readChild(key: string, source: PipelineSource, setup: PipelineSetup): Values {
  const items = readSource(source, 'pipeline', 'pipeline', 'templateConfig');
  const item = items.length === 1 ? items[0] : choose(items, key);
  return planned(item, setup);
}

/** The pipeline of an execution as a file has it today. `name` picks it again where the file holds several. */
export function readPipelineFor(
  execution: Execution,
  file: string,
  setup: PipelineSetup,
): { pipeline: Values; name?: string } {
  const items = readSource(file, 'pipeline', 'pipeline', 'templateConfig');
  const byId = items.find(({ data }) => data.id !== undefined && data.id === execution.pipelineConfigId);
  const item = byId ?? (items.length === 1 ? items[0] : choose(items, execution.name));
  return { pipeline: planned(item, setup), name: items.length === 1 ? undefined : String(item.data.name) };
}

/** A copy of a saved execution. Of a list, it is the first, which from Gate is the newest. */
export function readExecution(source: Execution | string): Execution {
  return readSource(source, 'execution', 'execution')[0].data as unknown as Execution;
}
