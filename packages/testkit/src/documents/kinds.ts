import { isMap, type JsonMap } from '@org/expression';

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
export function kindOf(data: JsonMap, file: string): ItemKind | undefined {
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
