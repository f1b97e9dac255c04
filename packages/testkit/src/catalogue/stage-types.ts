import { nearestName } from '@org/core/basics';
import { isMap } from '@org/expression';
import { STATUS_GROUPS } from '@org/expression/basics';
import type { Values } from '@org/stage-kit';
import { JOB_STAGES } from './job-stages.ts';
import { KUBERNETES_STAGES } from './kubernetes-stages.ts';
import { SERVER_GROUP_STAGES } from './server-group-stages.ts';
import {
  type FieldCase,
  isUnresolved,
  type SettingProblem,
  listOf,
  mapsOf,
  type StageResults,
  type StageType,
  type StubbedStage,
  waitsForCompletion,
} from './stage-type.ts';

// The facts in this folder are those of Spinnaker 2026.2.3.

function webhookResults({ context }: StubbedStage): StageResults {
  const reply = { statusCode: 'OK', statusCodeValue: 200, body: {} };
  if (String(context.waitForCompletion) !== 'true') return { context: { webhook: reply } };
  const statusEndpoint = context.statusEndpoint ?? context.url;
  return { context: { statusEndpoint, webhook: { ...reply, statusEndpoint, monitor: reply } } };
}

const HTTP_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE'];

function* checkWebhook({ url, method }: Values): Iterable<SettingProblem> {
  // The URL is often a secret, so it is not shown.
  if (typeof url === 'string' && url !== '' && !isUnresolved(url) && !/^\s*[a-z][\w+.-]*:\/\//i.test(url)) {
    const message = 'has a "url" with no scheme, such as https://, so it fails in Spinnaker.';
    yield { rule: 'invalid-field', severity: 'error', path: ['url'], message };
  }
  if (typeof method === 'string' && !isUnresolved(method) && !HTTP_METHODS.includes(method.toUpperCase())) {
    const message = `has "${method}" as "method", which is not one of ${HTTP_METHODS.join(', ')}.`;
    yield { rule: 'invalid-field', severity: 'warning', path: ['method'], message };
  }
}

/** For a list that may be empty, but not absent. */
function* checkHasList(settings: Values, field: string): Iterable<SettingProblem> {
  if (settings[field] != null) return;
  yield { rule: 'missing-field', severity: 'error', path: [], message: `has no "${field}", so it fails in Spinnaker.` };
}

const CLUSTER_SIZE: FieldCase = {
  required: ['context.cluster', 'context.regions'],
  kinds: { 'context.comparison': ['<', '<=', '==', '>=', '>'], 'context.expected': 'integer' },
};

function childResults({ context, next }: StubbedStage, status: string): StageResults {
  const executionId = `stubbed-execution-${next('execution') + 1}`;
  return { context: { executionId, executionName: context.pipeline, ...(waitsForCompletion(context) && { status }) } };
}

function monitoredResults({ context, application }: StubbedStage, status: string): StageResults {
  const statuses = listOf(context.executionIds).map((id) => [id, { status, application }]);
  return { outputs: { executionStatuses: Object.fromEntries(statuses) } };
}

function thresholdsOf({ canaryConfig }: Values): { marginal: number; pass: number } {
  const given = isMap(canaryConfig) ? canaryConfig.scoreThresholds : undefined;
  const { marginal, pass } = isMap(given) ? given : { marginal: 50, pass: 75 };
  return { marginal: Number(marginal ?? -Infinity), pass: Number(pass ?? -Infinity) };
}

/** The last score decides whether a canary passes. */
function canaryResults({ context, given }: StubbedStage, assumedScore: number): StageResults {
  const { marginal, pass } = thresholdsOf(context);
  const canaryScores = Array.isArray(given.canaryScores) ? given.canaryScores : [assumedScore];
  const score = Number(canaryScores.at(-1));
  const shortfall = score <= marginal ? 'is not above the marginal' : score < pass ? 'is below the pass' : undefined;
  const canaryScoreMessage = `Final canary score ${score.toFixed(1)} ${shortfall ?? 'met or exceeded the pass'} score threshold.`;
  return { context: { canaryScores, canaryScoreMessage }, error: shortfall && canaryScoreMessage };
}

/** The stages that steer a pipeline. The engine runs most of them, unless they are stubbed. */
const CONTROL_STAGES: Readonly<Record<string, StageType>> = {
  wait: { recommended: ['waitTime'], kinds: { waitTime: 'integer', skipRemainingWait: 'boolean' } },
  waitUntil: { kinds: { epochMillis: 'integer' } },
  evaluateVariables: {
    kinds: { variables: 'list' },
    cases: [{ in: 'variables[]', recommended: ['key'] }],
    check: (settings) => checkHasList(settings, 'variables'),
  },
  checkPreconditions: {
    kinds: { preconditions: 'list' },
    cases: [
      {
        in: 'preconditions[]',
        required: ['type'],
        kinds: { type: ['expression', 'stageStatus', 'clusterSize'] },
        cases: [
          { when: { type: ['expression'] }, required: ['context.expression'] },
          {
            when: { type: ['stageStatus'] },
            required: ['context.stageName', 'context.stageStatus'],
            kinds: {
              'context.stageStatus': [...STATUS_GROUPS.complete, 'NOT_STARTED', 'RUNNING', 'PAUSED', 'SUSPENDED'],
            },
          },
        ],
      },
      // A precondition that names no cluster takes the stage's.
      {
        when: { cluster: [undefined] },
        cases: [{ in: 'preconditions[]', when: { type: ['clusterSize'] }, ...CLUSTER_SIZE }],
      },
      // Orca runs each precondition as a stage of its own.
      { when: { preconditionType: ['clusterSize'] }, ...CLUSTER_SIZE },
      { when: { preconditionType: [undefined] }, check: (settings) => checkHasList(settings, 'preconditions') },
    ],
  },
  webhook: {
    required: ['url|statusEndpoint'],
    kinds: {
      url: 'text',
      customHeaders: 'map',
      waitForCompletion: 'boolean',
      waitBeforeMonitor: 'integer',
      statusUrlResolution: ['getMethod', 'locationHeader', 'webhookResponse'],
      failFastStatusCodes: 'list',
      retryStatusCodes: 'list',
      'failFastStatusCodes[]': 'integer',
      'retryStatusCodes[]': 'integer',
      successStatuses: 'text',
      canceledStatuses: 'text',
      terminalStatuses: 'text',
    },
    cases: [
      {
        when: { waitForCompletion: ['true'], monitorOnly: ['false', undefined] },
        required: ['statusUrlResolution'],
        cases: [{ when: { statusUrlResolution: ['webhookResponse'] }, required: ['statusUrlJsonPath'] }],
      },
    ],
    check: checkWebhook,
    binds: 'own',
    onSuccess: webhookResults,
  },
  preconfiguredWebhook: { binds: 'own', onSuccess: webhookResults },
  pipeline: {
    inherits: ['pipeline'],
    required: ['pipeline|pipelineId'],
    kinds: { pipeline: 'text', pipelineParameters: 'map' },
    binds: 'own',
    forwardsOutputs: true,
    noOutput: 'skipDownstreamOutput',
    onSuccess: (stage) => childResults(stage, 'SUCCEEDED'),
    onFailure: (stage, status) => childResults(stage, status === 'CANCELED' ? status : 'TERMINAL'),
  },
  monitorPipeline: {
    required: ['executionIds'],
    kinds: { executionIds: 'list', monitorBehavior: ['WaitForAllToComplete', 'FailFast'] },
    binds: 'own',
    forwardsOutputs: true,
    onSuccess: (stage) => monitoredResults(stage, 'SUCCEEDED'),
    onFailure: (stage) => monitoredResults(stage, 'TERMINAL'),
  },
  findArtifactFromExecution: {
    required: ['pipeline', 'executionOptions'],
    recommended: ['application', 'expectedArtifacts|expectedArtifact'],
    kinds: { executionOptions: 'map', expectedArtifacts: 'list', expectedArtifact: 'map' },
    binds: 'another-execution',
  },
  savePipelinesFromArtifact: { artifacts: [{ id: 'pipelinesArtifactId', inline: 'pipelinesArtifact' }] },
  kayentaCanary: {
    required: ['canaryConfig'],
    cases: [
      {
        in: 'canaryConfig',
        required: ['scopes', 'canaryConfigId|canaryConfigName', 'lifetimeDuration|lifetimeHours|scopes[].endTimeIso'],
        kinds: {
          scopes: 'list',
          lifetimeDuration: 'duration',
          lifetimeHours: 'integer',
          beginCanaryAnalysisAfterMins: 'integer',
          canaryAnalysisIntervalMins: 'integer',
          lookbackMins: 'integer',
          'scoreThresholds.marginal': 'number',
          'scoreThresholds.pass': 'number',
        },
      },
    ],
    onSuccess: (stage) => canaryResults(stage, 100),
    onFailure: (stage) => canaryResults(stage, Math.max(thresholdsOf(stage.context).pass - 1, 0)),
  },
};

const consumes = (field: string): FieldCase => ({ in: field, artifacts: [{ id: 'id', inline: 'artifact' }] });
const service = (...fields: string[]): StageType => ({
  required: ['credentials|account'],
  recommended: ['region', ...fields],
});

const fetchesMetrics: StageType = {
  onSuccess: ({ next }) => ({ outputs: { metricSetListId: `metric-set-list-${next('metrics') + 1}` } }),
};

/** The stages of the Orca inside Kayenta. */
const KAYENTA_STAGES: Readonly<Record<string, StageType>> = {
  atlasFetch: fetchesMetrics,
  prometheusFetch: fetchesMetrics,
  stackdriverFetch: fetchesMetrics,
  metricSetMixer: { onSuccess: () => ({ outputs: { metricSetPairListId: 'metric-set-pair-list-1' } }) },
  canaryJudge: { onSuccess: () => ({ outputs: { result: { score: { score: 100, classification: 'Pass' } } } }) },
  compareJudgeResults: {},
  setupCanary: {},
};

const OTHER_CLOUD_STAGES: Readonly<Record<string, StageType>> = {
  deployCloudFormation: {
    required: ['source', 'stackName', 'regions', 'credentials|account'],
    cases: [
      { when: { source: ['text'] }, required: ['templateBody'] },
      {
        when: { source: ['artifact'] },
        artifacts: [{ id: 'stackArtifactId', inline: 'stackArtifact' }],
        required: ['stackArtifactAccount|stackArtifact'],
      },
    ],
    onSuccess: ({ context }) => ({
      outputs: { stackName: context.stackName, stackStatus: 'CREATE_COMPLETE', outputs: {} },
    }),
  },
  deployAppEngineConfiguration: {
    required: ['account|credentials', 'cronArtifact|dispatchArtifact|indexArtifact|queueArtifact'],
    cases: ['cronArtifact', 'dispatchArtifact', 'indexArtifact', 'queueArtifact'].map((field) => ({
      in: field,
      artifacts: [{ id: 'id', optional: true }],
    })),
  },
  lambdaDeployment: { recommended: ['runtime', 'handler', 'role', 's3bucket', 's3key'] },
  lambdaUpdateCode: { recommended: ['account', 'region', 'functionName', 's3bucket', 's3key'] },
  lambdaDelete: { recommended: ['account', 'region', 'functionName', 'version'] },
  lambdaInvoke: { artifacts: [{ id: 'payloadArtifact.id', optional: true }] },
  cloudFoundryCreateServiceBindings: {
    required: ['credentials|account', 'serviceBindingRequests'],
    cases: [consumes('serviceBindingRequests[]')],
  },
  cloudFoundryDeleteServiceBindings: service('cluster', 'target', 'serviceUnbindingRequests'),
  deployService: service(),
  destroyService: service('serviceInstanceName'),
  shareService: service('serviceInstanceName'),
  unshareService: { required: ['credentials|account'], recommended: ['serviceInstanceName'] },
  createServiceKey: service('serviceInstanceName', 'serviceKeyName'),
  deleteServiceKey: service('serviceInstanceName', 'serviceKeyName'),
  mapLoadBalancers: service('cluster', 'target', 'loadBalancerNames'),
  unmapLoadBalancers: service('cluster', 'target', 'loadBalancerNames'),
  upsertLoadBalancers: { kinds: { loadBalancers: 'list' } },
  upsertEntityTags: { recommended: ['entityRef.entityType'] },
  gremlin: { required: ['gremlinApiKey', 'gremlinCommandTemplateId', 'gremlinTargetTemplateId'] },
};

/** Orca's other types, of which only the names are known. */
const NAMES = `
  acaTask applySourceServerGroupCapacity associateElasticIp bulkDestroyServerGroup bulkQuickPatch bulkUpsertEntityTags
  canary canaryDestroyCluster canaryDisableCluster captureSourceServerGroupCapacity cleanupCanaryClusters
  cloudOperation clouddriverClearAltTablespace copyAmazonLoadBalancer copyLastAsg copySecurityGroup createApplication
  createPipelineTemplate createV2PipelineTemplate deleteAmazonLoadBalancer deleteApplication deleteCloudFormation
  deleteDeliveryConfig deleteEntityTags deleteImage deleteLaunchConfiguration deleteLaunchTemplate deleteLoadBalancer
  deletePipeline deletePipelineTemplate deletePluginInfo deleteProject deleteScalingPolicy deleteSecurityGroup
  deleteSnapshot deleteTencentCloudScheduledAction deleteV2PipelineTemplate dependsOnExecution deployCanary
  deployCanaryServerGroups deregisterInstancesFromLoadBalancer destroyAsg destroyJob detachInstances
  determineTargetReference determineTargetServerGroup disableAsg disableInstancesInDiscovery disassociateElasticIp
  enableAsg enableInstancesInDiscovery evaluateDeploymentHealth getProperties importDeliveryConfig jira lambdaFunction
  lambdaTrafficRouting loadPluginRelease manualJudgment modifyAsg modifyAsgLaunchConfiguration
  modifyGceAutoscalingPolicy modifyScalingGroup modifyScalingProcess monitorCanary noop notifyDeployCompleted
  notifyDeployStarting pageApplicationOwner pinServerGroup quickPatch rebootInstances registerInstancesWithLoadBalancer
  remote reorderPipelines restoreSnapshot restrictExecutionDuringTimeWindow rollbackServerGroup rollingPush runCanary
  runCanaryIntervals savePipeline saveSnapshot serverGroupForceCacheRefresh setPreferredPluginRelease setStatefulDisk
  statefullyUpdateBootImage terminateInstanceAndDecrementAsg terminateInstanceAndDecrementServerGroup
  terminateInstances updateApplication updateJobProcesses updateLaunchConfig updateLaunchTemplate updatePipeline
  updatePipelineTemplate updateSecurityGroupsForServerGroup updateV2PipelineTemplate upsertAmazonDNS
  upsertAmazonLoadBalancer upsertAppEngineLoadBalancers upsertApplication upsertAsgScheduledActions upsertAsgTags
  upsertCloudrunLoadBalancers upsertDeliveryConfig upsertDisruptionBudget upsertImageTags upsertLoadBalancer
  upsertPluginInfo upsertProject upsertScalingPolicy upsertSecurityGroup upsertServerGroupTags
  upsertTencentCloudScheduledActions waitForCondition
`;

const ALIASES: Readonly<Record<string, string>> = {
  'Aws.LambdaDeleteStage': 'lambdaDelete',
  'Aws.LambdaDeploymentStage': 'lambdaDeployment',
  'Aws.LambdaInvokeStage': 'lambdaInvoke',
  'Aws.LambdaTrafficRoutingStage': 'lambdaTrafficRouting',
  'Aws.LambdaUpdateCodeStage': 'lambdaUpdateCode',
  publishDeliveryConfig: 'importDeliveryConfig',
};

const TYPES = new Map<string, StageType>([
  ...NAMES.trim()
    .split(/\s+/)
    .map((name): [string, StageType] => [name, {}]),
  ...Object.entries({
    ...CONTROL_STAGES,
    ...KUBERNETES_STAGES,
    ...JOB_STAGES,
    ...SERVER_GROUP_STAGES,
    ...OTHER_CLOUD_STAGES,
    ...KAYENTA_STAGES,
  }),
  [
    // Only Deck knows this name.
    'runJobManifest',
    {
      ...JOB_STAGES.runJob,
      *check() {
        const message = 'needs "alias": "runJob". Orca has no stage of the type runJobManifest.';
        yield { rule: 'missing-field', severity: 'warning', path: ['type'], message };
      },
    },
  ],
]);

/** The settings that Orca reads on a stage of any type. A run needs no such rules, as the engine reads these itself. */
export const ANY_STAGE: StageType = {
  kinds: { stageEnabled: 'map', 'stageEnabled.expression': 'text' },
  cases: [
    {
      when: { restrictExecutionDuringTimeWindow: ['true'] },
      required: ['restrictedExecutionWindow.whitelist|restrictedExecutionWindow.days'],
      cases: [
        { in: 'restrictedExecutionWindow', kinds: { whitelist: 'list', days: 'list', 'days[]': 'integer' } },
        {
          in: 'restrictedExecutionWindow.whitelist[]',
          kinds: { startHour: 'integer', startMin: 'integer', endHour: 'integer', endMin: 'integer' },
        },
      ],
    },
  ],
  *check({ stageEnabled: condition }) {
    if (!isMap(condition) || condition.expression == null || String(condition.type).toLowerCase() === 'expression')
      return;
    const message = 'has a "stageEnabled" without "type": "expression", so Orca ignores it and runs the stage.';
    yield { rule: 'invalid-field', severity: 'warning', path: ['stageEnabled'], message };
  },
};

/** The name by which Orca looks a stage up: its `alias` if it has one, and otherwise its type. */
export function typeNameOf(type: string, settings: Values): string {
  return typeof settings.alias === 'string' ? settings.alias : type;
}

/** Returns the catalogue's entry, or `undefined` for a name that is not one of Spinnaker's. */
export function findStageType(name: string): StageType | undefined {
  return TYPES.get(Object.hasOwn(ALIASES, name) ? String(ALIASES[name]) : name);
}

/** The type, of Spinnaker's or of `pluginTypes`, that an unknown name is a letter or two away from. */
export function findMisspeltType(name: string, pluginTypes: Iterable<string>): string | undefined {
  return nearestName(name, [...pluginTypes, ...TYPES.keys(), ...Object.keys(ALIASES)], name.length < 8 ? 1 : 2);
}

/** The artifacts that a stage declares it will produce. An older `findArtifactFromExecution` has only one. */
export function expectedArtifactsOf(type: StageType | undefined, settings: Values): Values[] {
  return mapsOf(settings.expectedArtifacts ?? (type?.binds === 'another-execution' ? [settings.expectedArtifact] : []));
}
