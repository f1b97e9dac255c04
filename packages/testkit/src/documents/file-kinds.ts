// Decides what a file's data is. Every command asks here, so that none takes another tool's file for an empty pipeline.
import { didYouMean } from '@org/core/basics';
import { isMap, type JsonMap, type JsonValue } from '@org/expression';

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
const PIPELINE_KEYS = [
  'parameterConfig',
  'limitConcurrent',
  'keepWaitingPipelines',
  'expectedArtifacts',
  'spelEvaluator',
];

/** Where other CI systems keep the work of a pipeline or stage. */
const CI_KEYS = ['jobs', 'steps', 'script', 'spec'];

/** k8s-pipeliner's stages have no `type`, but a map under one of these keys. */
const PIPELINER_TYPES =
  /^(deploy|deployEmbeddedManifests|(delete|scale)(Embedded)?Manifest|runJob|manualJudgement|webHook|jenkins|spinnaker)$/;

/** The lists and maps that a pipeline has beside its stages. */
const PIPELINE_PARTS =
  /^(triggers?|parameterConfig|expectedArtifacts|notifications|appConfig|roles|tags|locked|metadata|templateVariables)$/;

const hasAny = (map: JsonValue | undefined, ...keys: string[]): boolean =>
  isMap(map) && keys.some((key) => Object.hasOwn(map, key));

const listAt = (map: JsonMap, key: string): JsonValue[] => (Array.isArray(map[key]) ? map[key] : []);

/** Whether a file's name says that it holds scenarios: `deploy.scenario.yml`, `scenarios.json`. */
export function isScenarioFileName(file: string): boolean {
  return /(^|[./\\_-])scenarios?\.\w+$/i.test(file);
}

/** Whether a map is a Kubernetes resource of any kind. */
export function isResource(data: JsonValue | undefined): boolean {
  return isMap(data) && typeof data.kind === 'string' && typeof data.apiVersion === 'string';
}

/** Whether a map is Armory's Pipeline resource, and not Tekton's or another of that name. */
export function isPipelineResource(data: JsonMap): boolean {
  return data.kind === 'Pipeline' && /\b(pacrd|armory|spinnaker)\b/.test(String(data.apiVersion));
}

/** Whether a map is a dinghyfile: `{ application, pipelines: [...] }`. */
export function isDinghyfile(data: JsonMap): boolean {
  if (!Array.isArray(data.pipelines) || hasAny(data, 'stages', 'run', ...SCENARIO_KEYS)) return false;
  const pipelines = data.pipelines.filter(isMap) as JsonMap[];
  if (pipelines.some(hasSpinnakerStages)) return true;
  const hasParts = (each: JsonMap): boolean => hasAny(each, 'name', 'stages', 'application', 'template');
  return typeof data.application === 'string' && pipelines.some(hasParts);
}

const isSpinnakerStage = (stage: JsonValue): boolean =>
  hasAny(stage, 'refId', 'requisiteStageRefIds') || (hasAny(stage, 'type') && !hasAny(stage, ...CI_KEYS));

const hasSpinnakerStages = (data: JsonMap): boolean => listAt(data, 'stages').some(isSpinnakerStage);

/** A file that is not one of ours. */
export interface OtherFormat {
  /** What it is and, where there is something to do, what. */
  readonly description: string;
  /** Whether Spinnaker pipelines are made from it, so that a search should say that it was skipped. */
  readonly makesPipelines?: boolean;
  fits(data: JsonMap): boolean;
}

const OTHER_FORMATS: readonly OtherFormat[] = [
  {
    description: "Foremast's settings. Run Foremast, and fetch the pipelines that it makes with `testkit pull`",
    makesPipelines: true,
    fits: (data) =>
      !hasAny(data, 'stages') &&
      (data.deployment === 'spinnaker' ||
        hasAny(data, 'owner_email', 'promote_restrict', 'pipeline_files', 'deploy_strategy') ||
        (/^(ec2|lambda|s3|datapipeline|rolling|manual|cloudfunction)$/.test(String(data.type)) &&
          Array.isArray(data.env))),
  },
  {
    description:
      "Terraform's JSON syntax. Put the pipeline in an output, and run `terraform output -raw NAME | testkit lint -`",
    makesPipelines: true,
    fits: ({ resource }) => isMap(resource) && Object.keys(resource).some((type) => type.startsWith('spinnaker_')),
  },
  {
    description: "k8s-pipeliner's config. Render it first: `k8s-pipeliner create FILE | testkit lint -`",
    makesPipelines: true,
    fits: (data) =>
      hasAny(data, 'application') &&
      !listAt(data, 'stages').some((stage) => hasAny(stage, 'type')) &&
      listAt(data, 'stages').some(
        (stage) => isMap(stage) && Object.keys(stage).some((key) => PIPELINER_TYPES.test(key) && isMap(stage[key])),
      ),
  },
  {
    description: "Halyard's main config. Orca's own settings are in profiles/orca-local.yml",
    fits: (data) => hasAny(data, 'deploymentConfigurations', 'currentDeployment'),
  },
  {
    description: "kleat's form of the Halyard config. Orca's own settings are in orca-local.yml",
    fits: (data) => hasAny(data, 'providers') && hasAny(data, 'persistentStorage', 'deploymentEnvironment'),
  },
  {
    description:
      "the values of Spinnaker's Helm chart. Orca's own settings are under halyard.additionalProfileConfigMaps",
    fits: (data) => isMap(data.halyard),
  },
  {
    description: 'a Kustomization',
    fits: (data) =>
      !hasAny(data, 'stages') &&
      ['resources', 'bases', 'patches', 'patchesStrategicMerge'].some(
        (key) => typeof listAt(data, key)[0] === 'string',
      ),
  },
  {
    description: 'a Managed Delivery (Keel) config, which has no pipelines',
    fits: (data) => hasAny(data, 'application') && hasAny(data, 'environments') && !hasAny(data, 'stages'),
  },
  {
    description: 'a GitHub Actions workflow',
    fits: (data) => hasAny(data, 'on') && isMap(data.jobs),
  },
  {
    description: 'an Azure Pipelines file',
    fits: (data) =>
      !hasSpinnakerStages(data) && listAt(data, 'stages').some((each) => hasAny(each, 'stage', 'template')),
  },
  {
    description: 'a GitLab CI file',
    fits: (data) =>
      hasAny(data, 'stages') &&
      !hasSpinnakerStages(data) &&
      (hasAny(data, 'include') || Object.values(data).some((job) => hasAny(job, 'script', 'stage', 'extends'))),
  },
  {
    description: "another CI system's file",
    fits: (data) =>
      hasAny(data, 'stages') &&
      !hasSpinnakerStages(data) &&
      [data, ...listAt(data, 'stages')].some((each) => hasAny(each, ...CI_KEYS)),
  },
  {
    description: 'a single stage. Put it in a pipeline: { "stages": [ … ] }',
    fits: (data) => hasAny(data, 'type') && hasAny(data, 'refId', 'requisiteStageRefIds') && !hasAny(data, 'stages'),
  },
];

/** The other tool's format that a map has, if it is a known one. */
export function otherFormatOf(data: JsonMap): Omit<OtherFormat, 'fits'> | undefined {
  if (!isResource(data)) return OTHER_FORMATS.find(({ fits }) => fits(data));
  return { description: `a Kubernetes resource of kind ${String(data.kind)} (${String(data.apiVersion)})` };
}

function hasRun(data: JsonMap): boolean {
  if (typeof data.status !== 'string') return false;
  const stagesHaveRun = listAt(data, 'stages').some((stage) => hasAny(stage, 'context'));
  return stagesHaveRun || hasAny(data, 'buildTime', 'startTime') || data.type === 'PIPELINE';
}

/** The key that was probably meant to be `stages`. */
export function misspeltStagesKey(data: JsonMap): string | undefined {
  return Object.keys(data).find(
    (key) => Array.isArray(data[key]) && didYouMean(key, ['stages']) !== '' && key !== 'tags',
  );
}

/** Deck saves a new pipeline without `stages`. Any other list or map in such a file may be what matters in it. */
function isEmptyPipeline(data: JsonMap): boolean {
  const isKnown = ([key, value]: [string, JsonValue]): boolean =>
    PIPELINE_PARTS.test(key) || !(isMap(value) || Array.isArray(value));
  return hasAny(data, 'application', 'triggers', ...PIPELINE_KEYS) && Object.entries(data).every(isKnown);
}

/** What a map is, by its keys. */
export function kindOf(data: JsonMap, file: string): ItemKind | undefined {
  if (hasRun(data)) return 'execution';
  if (data.type === 'templatedPipeline') return 'templateConfig';
  if (isScenarioFileName(file) && !Array.isArray(data.stages)) return 'scenario';
  if (hasAny(data, 'schema') && !isScenarioFileName(file)) {
    if (hasAny(data, 'template') || hasAny(data.pipeline, 'template')) return 'templateConfig';
    const isV1 = /^v?1$/.test(String(data.schema)) && hasAny(data, 'stages', 'id');
    if (isV1 || hasAny(data, 'pipeline', 'metadata', 'source') || Array.isArray(data.variables)) return 'template';
  }
  if (otherFormatOf(data)) return undefined;
  if (Array.isArray(data.stages)) return 'pipeline';
  if (hasAny(data, ...SCENARIO_KEYS) || typeof data.stage === 'string') return 'scenario';
  if (typeof data.pipeline === 'string') return 'scenario';
  return hasAny(data, 'stages') || isEmptyPipeline(data) ? 'pipeline' : undefined;
}

const looksLikeScenario = (data: JsonValue): boolean =>
  hasAny(data, 'run', 'stubs', 'judgments', 'parameters', 'context') ||
  (isMap(data) && hasAny(data.expect, 'status', 'stages', 'outputs', 'error', 'duration', 'warnings', 'context'));

/** A search needs more than a key such as `stages` or `schema`, which many tools' files have. */
export function isSurelyOurs(data: JsonMap, kind: ItemKind | undefined, file: string): boolean {
  if (kind === undefined) {
    const slip = otherFormatOf(data) ? undefined : misspeltStagesKey(data);
    return slip !== undefined && listAt(data, slip).some((stage) => hasAny(stage, 'refId'));
  }
  if (kind === 'execution') return Array.isArray(data.stages);
  if (kind === 'scenario') {
    const scenarios = listAt(data, 'scenarios');
    const isOnlyNamed = (each: JsonValue): boolean => isMap(each) && Object.keys(each).join() === 'name';
    const hasOurs = scenarios.some((each) => looksLikeScenario(each) || isOnlyNamed(each));
    return isScenarioFileName(file) || hasOurs || (hasAny(data, 'expect', 'scenarios') && looksLikeScenario(data));
  }
  if (kind !== 'pipeline') {
    const hasParts = hasAny(data, 'template', 'stages', 'pipeline') || Array.isArray(data.variables);
    return data.type === 'templatedPipeline' || (/^v?[12]$/.test(String(data.schema)) && hasParts);
  }
  const isEmpty = Array.isArray(data.stages) && data.stages.length === 0;
  // Many tools list an application's environments as its `stages`.
  const isNamed = ['application', 'name', 'stages'].every((key) => hasAny(data, key));
  const isMapOfStages = isMap(data.stages) && Object.values(data.stages).some((stage) => hasAny(stage, 'refId'));
  return hasSpinnakerStages(data) || hasAny(data, ...PIPELINE_KEYS) || isEmpty || isNamed || isMapOfStages;
}

const key = (names: string): string => `(?:^|[\\s{,])["']?(?:${names})["']?\\s*[:=]`;
const SPINNAKER_TEXT = new RegExp(`${key(`requisiteStageRefIds|${PIPELINE_KEYS.join('|')}`)}|spinnaker://`);
const REF_ID = new RegExp(key('refId'));
const STAGES = new RegExp(key('stages'));
const POSSIBLY_OURS = new RegExp(key('stages|scenarios|expect|schema|pipelines|owner_email|deployment'));
const OUR_TOP_KEY = /^\s*(\[\s*)?\{[^[]*"(stages|expect)"\s*:/;
const OTHER_CI_TEXT = new RegExp(key('script|jobs|steps|stage|job|extends|pool|include|cmd|apiVersion'));

/** Whether a text is worth parsing in a search. */
export function mayBeOurs(text: string): boolean {
  return POSSIBLY_OURS.test(text) || SPINNAKER_TEXT.test(text) || REF_ID.test(text);
}

const SCENARIO_TEXT = new RegExp(key('run|expect|stubs|judgments|parameters|context|trigger|events'));
const OTHER_SCENARIO_TEXT = new RegExp(key('steps|flow|executor|referenceUrl|selectors|requests'));

/** Whether a text is a load or browser test's, whose files are often named as scenarios too. */
export function isOtherToolsScenario(text: string): boolean {
  return OTHER_SCENARIO_TEXT.test(text) && !SCENARIO_TEXT.test(text);
}

/** Whether a text that cannot be parsed is evidently a pipeline or scenario, so that a search has to report it. */
export function isBrokenFileOfOurs(text: string): boolean {
  if (/^apiVersion:/m.test(text)) return /^apiVersion:.*pacrd/m.test(text);
  // Grafana's queries have a refId too.
  if (SPINNAKER_TEXT.test(text) || (REF_ID.test(text) && STAGES.test(text))) return true;
  return (OUR_TOP_KEY.test(text) || /^(stages|expect):/m.test(text)) && !OTHER_CI_TEXT.test(text);
}
