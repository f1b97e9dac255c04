import { ancestorsOf } from '../basics.ts';
import { fault, quote } from '../diagnostics/fault.ts';
import { printed } from '../values/object-methods.ts';
import type { Value, ValueMap } from '../values/value.ts';
import { STATUS_METHODS } from './execution-status.ts';
import { listAt, mapAt, mapsAt, valueAt } from './loose-json.ts';
import { ModelObject } from './model-object.ts';
import type { Members } from './signature.ts';
import { type Inheritance, StageContext } from './stage-context.ts';
import { allDownstreamOf, childrenOf, downstreamOf, mergedOutputs, parentOf, stagesOf } from './stage-graph.ts';

export function stageObject(stage: ValueMap | undefined, execution: ValueMap): ModelObject | null {
  return stage ? new ModelObject('StageExecution', stage, execution) : null;
}

export function contextOf(stage: ValueMap, execution: ValueMap, inheritance?: Inheritance): StageContext {
  return new StageContext(mapAt(stage, 'context'), stage, execution, inheritance);
}

const related =
  (find: (stage: ValueMap, execution: ValueMap) => ValueMap[]) =>
  ({ data, execution }: ModelObject): Value[] =>
    find(data, execution).map((stage) => stageObject(stage, execution));

const flag =
  (key: string) =>
  ({ data }: ModelObject): boolean =>
    printed(valueAt(data.context, key)).toLowerCase() === 'true';

function stageWith(key: string, value: Value, execution: ValueMap): ModelObject | null {
  return stageObject(
    stagesOf(execution).find((stage) => stage[key] === value),
    execution,
  );
}

function requiredStage(key: string, value: Value, execution: ValueMap): ModelObject {
  const stage = stageWith(key, value, execution);
  if (stage) return stage;
  throw fault('IllegalArgumentException', `No stage has the ${key} ${quote(printed(value))}`);
}

const STAGE: Members = {
  'Map getContext()'({ data, execution }: ModelObject) {
    return contextOf(data, execution, execution === this.scope.execution ? this.scope.root.inheritance : undefined);
  },
  'PipelineExecution getExecution()': ({ execution }: ModelObject) =>
    new ModelObject('PipelineExecution', execution, execution),
  'boolean getHasSucceeded()': ({ data }: ModelObject) => data.status === 'SUCCEEDED',
  'boolean getHasFailed()': ({ data }: ModelObject) => data.status === 'TERMINAL',
  'StageExecution getParent()': ({ data, execution }: ModelObject) => stageObject(parentOf(data, execution), execution),
  'StageExecution getTopLevelStage()': ({ data, execution }: ModelObject) =>
    stageObject(ancestorsOf(data, stagesOf(execution), { onlyParents: true }).at(-1), execution),
  'List ancestors()': related((stage, execution) => ancestorsOf(stage, stagesOf(execution))),
  'List directAncestors()': related((stage, execution) =>
    ancestorsOf(stage, stagesOf(execution), { onlyParents: true }),
  ),
  'List directChildren()': related(childrenOf),
  'List downstreamStages()': related(downstreamOf),
  'List allDownstreamStages()': related(allDownstreamOf),
  'boolean isJoin()': ({ data }: ModelObject) => listAt(data, 'requisiteStageRefIds').length > 1,
  'boolean isManualJudgmentType()': ({ data }: ModelObject) => data.type === 'manualJudgment',
  'boolean getContinuePipelineOnFailure()': flag('continuePipeline'),
  'boolean withPropagateAuthentication()': flag('propagateAuthenticationContext'),
  'boolean getAllowSiblingStagesToContinueOnFailure()': (stage: ModelObject) =>
    stage.data.parentStageId != null && flag('allowSiblingStagesToContinueOnFailure')(stage),
  'Map getAdditionalMetricTags()': ({ data }: ModelObject) => valueAt(data, 'additionalMetricTags'),
  'TaskExecution taskById(String)': undefined,
  'Optional getTimeout()': undefined,
  'void appendErrorMessage(String)': undefined,
  'void resolveStrategyParams()': undefined,
};

const EXECUTION: Members = {
  'Map getContext()': ({ data }: ModelObject) => mergedOutputs(data),
  'Map getTemplateVariables()': ({ data }: ModelObject) => valueAt(data, 'templateVariables'),
  'StageExecution namedStage(String)': ({ data }: ModelObject, type: string) => stageWith('type', type, data),
  'StageExecution stageById(String)': ({ data }: ModelObject, id: string) => requiredStage('id', id, data),
  'StageExecution stageByRef(String)': ({ data }: ModelObject, refId: string) => requiredStage('refId', refId, data),
  'void updateStatus(ExecutionStatus)': undefined,
};

const BUILD_INFO: Members = {
  'String getFullDisplayName()': ({ data }: ModelObject) =>
    data.fullDisplayName ?? `${printed(data.name)}#${printed(data.number ?? 0)}`,
};

/** Every trigger keeps its whole JSON under `other`. */
export const TRIGGER_METHODS: Members = { 'Map getOther()': ({ data }: ModelObject) => data };

/** What the classes of Orca's model have beyond their fields, by signature. */
export const MODEL_METHODS: Readonly<Record<string, Members | undefined>> = {
  StageExecution: STAGE,
  PipelineExecution: EXECUTION,
  ExecutionStatus: STATUS_METHODS,
  JenkinsBuildInfo: BUILD_INFO,
  ConcourseBuildInfo: BUILD_INFO,
  ExpectedArtifact: { 'boolean matches(Artifact)': undefined },
  PausedDetails: {
    'boolean isPaused()': ({ data }: ModelObject) => data.pauseTime != null && data.resumeTime == null,
    'long getPausedMs()': ({ data }: ModelObject) =>
      data.pauseTime != null && data.resumeTime != null ? Number(data.resumeTime) - Number(data.pauseTime) : 0,
  },
  PipelineTrigger: {
    'StageExecution getParentStage()': ({ data }: ModelObject) => {
      const parent = mapAt(data, 'parentExecution');
      const stage = mapsAt(parent, 'stages').find(({ id }) => id != null && id === data.parentPipelineStageId);
      return stageObject(stage, parent);
    },
  },
};
