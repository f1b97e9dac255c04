/** The getters of a class of Orca's model that only read its JSON, as `Type name`. */
type Fields = readonly string[];

const of = (type: string, names: string): string[] => names.split(' ').map((name) => `${type} ${name}`);

const TRIGGER: Fields = [
  ...of('String', 'type correlationId user'),
  ...of('boolean', 'rebake dryRun strategy'),
  'Map parameters',
  'List<Artifact> artifacts',
  'List notifications',
  'List<ExpectedArtifact> resolvedExpectedArtifacts',
];

const BUILD_INFO: Fields = [
  ...of('String', 'name url result'),
  'int number',
  'boolean building',
  'List<SourceControl> scm',
];

export const MODEL_FIELDS: Readonly<Record<string, Fields>> = {
  PipelineExecution: [
    ...of('String', 'id rootId application name canceledBy cancellationReason origin description'),
    ...of('String', 'pipelineConfigId spelEvaluator partition'),
    ...of('Long', 'buildTime startTime endTime startTimeExpiry'),
    ...of('boolean', 'canceled limitConcurrent keepWaitingPipelines'),
    ...of('Map', 'initialConfig additionalHeaders'),
    ...of('List', 'notifications systemNotifications'),
    'int maxConcurrentExecutions',
    'ExecutionType type',
    'ExecutionStatus status',
    'List<StageExecution> stages',
    'AuthenticationDetails authentication',
    'PausedDetails paused',
    'Trigger trigger',
    'PipelineSource source',
  ],
  StageExecution: [
    ...of('String', 'id refId type name parentStageId'),
    ...of('Long', 'startTime endTime startTimeExpiry scheduledTime'),
    'ExecutionStatus status',
    'Map outputs',
    'List<TaskExecution> tasks',
    'Collection requisiteStageRefIds',
    'SyntheticStageOwner syntheticStageOwner',
    'LastModifiedDetails lastModified',
  ],
  TaskExecution: [
    ...of('String', 'id implementingClass name'),
    ...of('Long', 'startTime endTime'),
    ...of('boolean', 'stageStart stageEnd loopStart loopEnd'),
    'ExecutionStatus status',
    'Map taskExceptionDetails',
  ],
  AuthenticationDetails: ['String user', 'Collection allowedAccounts'],
  PausedDetails: [...of('String', 'pausedBy resumedBy'), ...of('Long', 'pauseTime resumeTime')],
  Artifact: [
    'String type',
    'boolean customKind',
    ...of('String', 'name version location reference'),
    'Map metadata',
    ...of('String', 'artifactAccount provenance uuid'),
  ],
  ExpectedArtifact: [
    'String id',
    ...of('Artifact', 'matchArtifact defaultArtifact boundArtifact'),
    ...of('boolean', 'usePriorArtifact useDefaultArtifact'),
  ],
  SourceControl: of('String', 'name branch sha1'),
  JenkinsArtifact: of('String', 'fileName relativePath'),
  JenkinsBuildInfo: [...BUILD_INFO, 'List<JenkinsArtifact> artifacts', 'Long timestamp'],
  ConcourseBuildInfo: [...BUILD_INFO, 'List<JenkinsArtifact> artifacts'],
  DefaultTrigger: TRIGGER,
  JenkinsTrigger: [
    ...TRIGGER,
    ...of('String', 'master job propertyFile'),
    'int buildNumber',
    'JenkinsBuildInfo buildInfo',
    'Map properties',
  ],
  ConcourseTrigger: [...TRIGGER, 'ConcourseBuildInfo buildInfo', 'Map properties'],
  DockerTrigger: [...TRIGGER, ...of('String', 'account repository tag')],
  GitTrigger: [...TRIGGER, ...of('String', 'hash source project branch slug action')],
  PipelineTrigger: [...TRIGGER, 'PipelineExecution parentExecution', 'String parentPipelineStageId'],
  ArtifactoryTrigger: [...TRIGGER, 'String artifactorySearchName'],
  NexusTrigger: [...TRIGGER, 'String nexusSearchName'],
  PluginTrigger: [
    ...TRIGGER,
    ...of('String', 'pluginId description provider version releaseDate binaryUrl'),
    'List requires',
    'boolean preferred',
  ],
  NotEvaluableExpression: ['Object expression'],
};
