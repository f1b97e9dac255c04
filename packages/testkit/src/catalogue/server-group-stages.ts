import { isMap, keysOf } from '@org/expression';
import type { Values } from '@org/stage-kit';
import { type FieldCase, listOf, mapsOf, type StageResults, type StageType, type StubbedStage } from './stage-type.ts';

const IMAGE_FIELDS = [
  ...['package', 'amiName', 'amiSuffix', 'baseLabel', 'baseOs', 'storeType', 'vmType'],
  ...['cloudProvider', 'cloudProviderType', 'ami', 'imageId', 'imageName'],
];
const ACCOUNT = 'credentials|account';
const LOCATION = 'regions|region|zones|zone|namespaces|namespace';
const TARGETS = ['current_asg_dynamic', 'ancestor_asg_dynamic', 'oldest_asg_dynamic', 'current_asg', 'ancestor_asg'];

function pick(values: Values, keys: readonly string[]): Values {
  return Object.fromEntries(keys.filter((key) => values[key] != null).map((key) => [key, values[key]]));
}

function regionsOf(context: Values): string[] {
  const regions = [context.region, ...listOf(context.regions)].filter(Boolean).map(String);
  return regions.length > 0 ? [...new Set(regions)] : ['global'];
}

function regionOf({ region, availabilityZones }: Values): string | undefined {
  if (typeof region === 'string' && region !== '') return region;
  return isMap(availabilityZones) ? keysOf(availabilityZones)[0] : undefined;
}

function makeImage({ application, context, next, now }: StubbedStage): Values {
  const ami = context.ami ?? context.imageId ?? `ami-${String(next('image') + 1).padStart(8, '0')}`;
  const base = context.amiName || context.package || context.packageName || application;
  const suffix = context.amiSuffix || new Date(now).toISOString().replace(/\D/g, '').slice(0, 14);
  return { ami, imageId: ami, imageName: context.imageName ?? `${String(base).split(' ')[0]}-${String(suffix)}` };
}

/** Orca bakes in a stage for each region, and the stage that added those outputs their images. */
const bake: StageType = {
  kinds: { regions: 'list', packageArtifactIds: 'list', extendedAttributes: 'map' },
  artifacts: [{ id: 'packageArtifactIds[]', optional: true }],
  cases: [{ when: { cloudProviderType: ['aws', 'azure', 'docker'] }, recommended: ['package'] }],
  binds: 'own',
  parts: (context) =>
    regionsOf(context).map((region) => ({
      type: 'bake',
      name: `Bake in ${region}`,
      context: { ...pick(context, IMAGE_FIELDS), region },
    })),
  onSuccess(stage) {
    if (stage.isPart) return { context: makeImage(stage) };
    const baked = stage.partContexts().filter(({ ami }) => ami);
    return { outputs: { deploymentDetails: baked.map((context) => pick(context, [...IMAGE_FIELDS, 'region'])) } };
  },
};

function foundImages(stage: StubbedStage): StageResults {
  const details = regionsOf(stage.context).map((region): Values => ({ ...makeImage(stage), region }));
  const type = `${String(stage.context.cloudProvider ?? 'aws')}/image`;
  const artifacts = details.map(({ imageName: name, imageId: reference, region: location }) => ({
    type,
    name,
    reference,
    location,
  }));
  return { context: { amiDetails: details, artifacts }, outputs: { deploymentDetails: details } };
}

/** `app`, `app-stack`, `app-stack-detail` or `app--detail`. */
function clusterName({ context, application }: StubbedStage): string {
  const parts = [context.application ?? application, context.stack, context.freeFormDetails];
  return parts
    .map((part) => String(part ?? ''))
    .join('-')
    .replace(/-+$/, '');
}

function nextServerGroup({ next }: StubbedStage, account: unknown, region: string, cluster: string): string {
  return `${cluster}-v${String(next(`${String(account)}/${region}/${cluster}`) % 1000).padStart(3, '0')}`;
}

/** `deployedServerGroups` is read from the contexts of stages such as this. */
function createdServerGroup(stage: StubbedStage): StageResults {
  const { context } = stage;
  const region = regionOf(context) ?? 'default';
  const account = context.account ?? context.credentials;
  const deploymentDetails = context.deploymentDetails ?? stage.inherited('deploymentDetails');
  const serverGroups = { [region]: [nextServerGroup(stage, account, region, clusterName(stage))] };
  return {
    context: { region, deploymentDetails, 'deploy.account.name': account, 'deploy.server.groups': serverGroups },
  };
}

/** A clone also stores the server group that it was made from. */
function clonedServerGroup(stage: StubbedStage): StageResults {
  const { source, targetCluster, credentials, account = credentials, region } = stage.context;
  if (source != null) return createdServerGroup(stage);
  const cluster = String(targetCluster);
  const serverGroupName = nextServerGroup(stage, account, String(region), cluster);
  const { context } = createdServerGroup(stage);
  return { context: { ...context, source: { account, region, serverGroupName, asgName: serverGroupName } } };
}

/** The artifacts that a new server group takes, which depend on its cloud. */
const SERVER_GROUP_ARTIFACTS: FieldCase = {
  artifacts: [{ id: 'expectedArtifactId', optional: true }],
  cases: [
    { when: { imageSource: ['artifact'] }, artifacts: [{ id: 'imageArtifactId', inline: 'imageArtifact' }] },
    {
      when: { useTaskDefinitionArtifact: ['true'] },
      artifacts: [{ id: 'taskDefinitionArtifact.artifactId', inline: 'taskDefinitionArtifact.artifact' }],
    },
    { in: 'applicationArtifact', artifacts: [{ id: 'artifactId', optional: true }] },
    { in: 'manifest', artifacts: [{ id: 'artifactId', optional: true }] },
    { in: 'configArtifacts[]', artifacts: [{ id: 'id', inline: 'artifact' }] },
  ],
};

const deploy: StageType = {
  required: ['clusters|cluster|region|availabilityZones'],
  kinds: { clusters: 'list', 'clusters[]': 'map' },
  cases: [
    { in: 'clusters[]', required: ['region|availabilityZones'], cases: [SERVER_GROUP_ARTIFACTS] },
    {
      when: { account: [undefined], credentials: [undefined] },
      cases: [{ in: 'clusters[]', required: ['account|credentials'] }],
    },
  ],
  parts(context) {
    const clusters = mapsOf([context.cluster, context.clusters]);
    return (clusters.length > 0 ? clusters : [context].filter(regionOf)).map((cluster) => ({
      type: 'createServerGroup',
      name: `Deploy in ${regionOf(cluster) ?? 'default'}`,
      context: {
        ...cluster,
        account: cluster.account ?? cluster.credentials ?? context.account ?? context.credentials,
      },
    }));
  },
};

/** A stage that acts on one server group, which is given by name or as a target within a cluster. */
const onServerGroup: StageType = {
  required: [ACCOUNT, 'cluster|moniker.cluster|serverGroupName|asgName', 'target|serverGroupName|asgName', LOCATION],
  kinds: { target: TARGETS, regions: 'list', zones: 'list' },
  onSuccess: ({ context }) => ({ context: { 'deploy.account.name': context.credentials ?? context.account } }),
};

/** A stage that acts on a whole cluster. `count` names the field that says how many server groups are spared. */
function onCluster(count?: string): StageType {
  return {
    required: [ACCOUNT, 'cluster|moniker.cluster'],
    recommended: [LOCATION, ...(count === undefined ? [] : [count])],
    kinds: { regions: 'list', ...(count !== undefined && { [count]: 'integer' }) },
  };
}

/** The stages that bake and find images, and that deploy and change server groups. */
export const SERVER_GROUP_STAGES: Readonly<Record<string, StageType>> = {
  bake,
  findImage: {
    required: [ACCOUNT, 'cluster|moniker.cluster'],
    kinds: { regions: 'list', selectionStrategy: ['LARGEST', 'NEWEST', 'OLDEST', 'FAIL'], onlyEnabled: 'boolean' },
    cases: [{ when: { cloudProvider: ['aws', 'gce', undefined] }, recommended: [LOCATION] }],
    onSuccess: foundImages,
  },
  findImageFromTags: {
    kinds: { regions: 'list', tags: 'map' },
    cases: [
      { when: { cloudProvider: ['aws', 'gce', undefined] }, required: ['packageName'], recommended: ['tags'] },
      { when: { cloudProvider: ['aws', undefined] }, recommended: ['regions'] },
      { when: { cloudProvider: ['ecs'] }, recommended: ['imageLabelOrSha'] },
    ],
    onSuccess: foundImages,
  },
  deploy,
  createServerGroup: { cases: [SERVER_GROUP_ARTIFACTS], onSuccess: createdServerGroup },
  cloneServerGroup: {
    required: [ACCOUNT],
    kinds: { target: TARGETS },
    cases: [SERVER_GROUP_ARTIFACTS, { when: { source: [undefined] }, required: ['targetCluster', 'target', 'region'] }],
    onSuccess: clonedServerGroup,
  },
  destroyServerGroup: onServerGroup,
  disableServerGroup: onServerGroup,
  enableServerGroup: onServerGroup,
  resizeServerGroup: {
    ...onServerGroup,
    recommended: ['action|capacity'],
    kinds: {
      ...onServerGroup.kinds,
      action: ['scale_exact', 'scale_up', 'scale_down', 'scale_to_cluster', 'scale_to_server_group'],
      scalePct: 'integer',
      scaleNum: 'integer',
      capacity: 'map',
    },
  },
  startAppEngineServerGroup: onServerGroup,
  stopAppEngineServerGroup: onServerGroup,
  modifyAwsScalingProcess: { ...onServerGroup, recommended: ['action', 'processes'] },
  disableCluster: onCluster('remainingEnabledServerGroups'),
  scaleDownCluster: onCluster('remainingFullSizeServerGroups'),
  shrinkCluster: onCluster('shrinkToSize'),
  rollbackCluster: onCluster(),
};
