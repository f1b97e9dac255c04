import { type Execution, type StageExecution, type Trigger, UsageError, type Values } from '@org/core';
import { isMap, mergeMaps } from '@org/expression';

const NOT_CONTEXT = ['refId', 'type', 'name', 'requisiteStageRefIds', 'startTimeExpiry'];
const PLAIN_PROVIDERS = ['aws', 'titus'];

function toExpiry(value: unknown, owner: string): { startTimeExpiry?: number } {
  if (value == null) return {};
  if (/^[+-]?\d+$/.test(String(value))) return { startTimeExpiry: Number(value) };
  throw new UsageError(`The startTimeExpiry of ${owner} is "${String(value)}". Give milliseconds since 1970.`);
}

/** Stages that all lack a `refId` run one after another. */
export function readStages(pipeline: Values): Values[] {
  const stages = pipeline.stages ?? [];
  if (!Array.isArray(stages) || !stages.every((stage) => isMap(stage))) {
    throw new UsageError('The "stages" of a pipeline must be a list of maps, each with a type, a name and a refId.');
  }
  if (stages.some((stage) => stage.refId != null)) return stages;
  return stages.map((stage, index) => {
    return mergeMaps<unknown>(stage, {
      refId: String(index),
      requisiteStageRefIds: index === 0 ? [] : [String(index - 1)],
    });
  });
}

function toStage(given: Values, index: number, id: string): StageExecution {
  const { refId, type, name = type, requisiteStageRefIds = [], providerType } = given;
  const owner = name === undefined ? `stage ${index + 1}` : `stage "${String(name)}"`;
  if (type === undefined) throw new UsageError(`The ${owner} has no "type".`);
  if (refId === undefined) throw new UsageError(`The ${owner} has no "refId". Give one to every stage, or to none.`);
  if (!Array.isArray(requisiteStageRefIds)) {
    throw new UsageError(`The requisiteStageRefIds of ${owner} must be a list, such as ["1"].`);
  }
  const context = mergeMaps(given);
  for (const key of NOT_CONTEXT) Reflect.deleteProperty(context, key);
  const suffix = providerType === undefined || PLAIN_PROVIDERS.includes(String(providerType)) ? '' : `_${providerType}`;
  return {
    id,
    refId: String(refId),
    type: `${String(type)}${suffix}`,
    name: String(name),
    status: 'NOT_STARTED',
    context,
    outputs: {},
    tasks: [],
    requisiteStageRefIds: requisiteStageRefIds.map(String),
    ...toExpiry(given.startTimeExpiry, owner),
  };
}

function toTrigger(given: Values): Trigger {
  const isBuild = given.type === 'concourse' || ['master', 'job', 'buildNumber'].every((key) => key in given);
  const flags = { rebake: false, dryRun: false, strategy: false };
  const lists = { artifacts: [], notifications: [], resolvedExpectedArtifacts: [] };
  return { ...lists, ...flags, ...(isBuild && { properties: {} }), ...given, type: String(given.type) };
}

/** Makes the execution of a pipeline that has its trigger, has been evaluated, and holds no nulls. */
export function toExecution(pipeline: Values, id: string, now: number, newId: (index: number) => string): Execution {
  const trigger = toTrigger(pipeline.trigger as Values);
  const { id: configId, origin = 'api', notifications = [], spelEvaluator, templateVariables } = pipeline;
  const user = trigger.user === '[anonymous]' ? 'anonymous' : String(trigger.user);
  return {
    type: 'PIPELINE',
    id,
    application: String(pipeline.application ?? 'app'),
    name: String(pipeline.name ?? 'pipeline'),
    status: 'NOT_STARTED',
    buildTime: now,
    canceled: false,
    limitConcurrent: String(pipeline.limitConcurrent).toLowerCase() === 'true',
    ...(Number(pipeline.maxConcurrentExecutions) > 0 && {
      maxConcurrentExecutions: Number(pipeline.maxConcurrentExecutions),
    }),
    keepWaitingPipelines: String(pipeline.keepWaitingPipelines).toLowerCase() === 'true',
    stages: (pipeline.stages as Values[]).map((stage, index) => toStage(stage, index, newId(index))),
    authentication: { user, allowedAccounts: [] },
    origin: String(origin),
    trigger,
    notifications: notifications as Values[],
    ...(configId !== undefined && { pipelineConfigId: String(configId) }),
    ...(spelEvaluator !== undefined && { spelEvaluator: String(spelEvaluator) }),
    ...(isMap(templateVariables) && { templateVariables }),
    ...toExpiry(pipeline.startTimeExpiry, 'the pipeline'),
  };
}
