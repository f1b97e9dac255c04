import { isMap } from '@org/expression';
import type { Values } from '@org/stage-kit';
import { MANIFEST, MANIFEST_SOURCE } from './kubernetes-stages.ts';
import { deployManifests, readManifests } from './manifests.ts';
import {
  isUnresolved,
  type StageResults,
  type StageType,
  type StubbedStage,
  waitsForCompletion,
} from './stage-type.ts';

function buildResults({ context, next }: StubbedStage, result: string, outputs: Values = {}): StageResults {
  const name = String(context.job ?? 'script');
  const buildNumber = next(`build/${name}`) + 1;
  if (!waitsForCompletion(context)) return { context: { buildNumber } };
  const url = `https://ci.example.com/job/${encodeURIComponent(name)}/${buildNumber}/`;
  const buildInfo = { name, number: buildNumber, url, result, building: false, artifacts: [], scm: [] };
  return { context: { buildNumber, buildInfo }, outputs: { buildInfo, ...outputs } };
}

const script: StageType = {
  recommended: ['command'],
  propertyFile: 'build',
  onSuccess: (stage) => buildResults(stage, 'SUCCESS'),
  onFailure: (stage, status) => buildResults(stage, status === 'CANCELED' ? 'ABORTED' : 'FAILURE'),
};

const build: StageType = {
  inherits: ['master', 'job'],
  required: ['master', 'job'],
  kinds: {
    master: 'text',
    job: 'text',
    parameters: 'map',
    propertyFile: 'text',
    waitForCompletion: 'boolean',
    expectedArtifacts: 'list',
  },
  binds: 'own',
  propertyFile: 'build',
  onSuccess: (stage) => buildResults(stage, 'SUCCESS', { artifacts: [] }),
  onFailure: script.onFailure,
};

/** Google Cloud Build and AWS CodeBuild keep `buildInfo` in the context alone. */
function cloudBuild(describe: (id: string, hasSucceeded: boolean) => Values): StageType {
  const infoOf = ({ next }: StubbedStage, hasSucceeded: boolean): Values =>
    describe(`build-${next('build') + 1}`, hasSucceeded);
  return {
    binds: 'own',
    onSuccess: (stage) => ({ context: { buildInfo: infoOf(stage, true) }, outputs: { artifacts: [] } }),
    onFailure: (stage) => ({ context: { buildInfo: infoOf(stage, false) } }),
  };
}

/** A job that fails keeps its status in the context, and outputs only what it had deployed. */
async function jobResults(stage: StubbedStage, jobState: 'Succeeded' | 'Failed'): Promise<StageResults> {
  const { context } = stage;
  const manifests = await readManifests(stage);
  const deployed = manifests.length > 0 ? deployManifests(manifests, stage.visibleArtifacts(), stage) : {};
  const { name = stage.name, namespace: location = 'default' } = isMap(manifests[0]?.metadata)
    ? manifests[0].metadata
    : {};
  const started = {
    ...deployed,
    'deploy.account.name': context.account ?? context.credentials,
    'deploy.jobs': { [String(location)]: [`job ${String(name)}`] },
  };
  if (!waitsForCompletion(context)) return { context: started, outputs: deployed };
  const completionDetails = { exitCode: jobState === 'Succeeded' ? '0' : '1' };
  const ended = { jobStatus: { name, location, jobState, completionDetails }, completionDetails };
  return { context: { ...started, ...ended }, outputs: { ...deployed, ...(jobState === 'Succeeded' && ended) } };
}

const preconfiguredJob: StageType = {
  kinds: { parameters: 'map' },
  cases: [
    {
      when: { consumeArtifactSource: ['artifact'] },
      artifacts: [{ id: 'consumeArtifactId', account: 'consumeArtifactAccount', afterBinding: true }],
    },
  ],
  binds: 'own',
  propertyFile: 'job',
  noOutput: 'noOutput',
  onSuccess: (stage) => jobResults(stage, 'Succeeded'),
  onFailure: (stage) => jobResults(stage, 'Failed'),
};

const runJob: StageType = {
  ...preconfiguredJob,
  inherits: ['cloudProvider'],
  required: ['account|credentials', 'cloudProvider'],
  kinds: { manifest: 'map' },
  cases: [
    ...(preconfiguredJob.cases ?? []),
    { when: { consumeArtifactSource: ['propertyFile'] }, recommended: ['propertyFile'] },
    {
      when: { cloudProvider: ['kubernetes'] },
      cases: [
        MANIFEST_SOURCE,
        {
          when: { source: ['text', undefined] },
          required: ['manifest|manifests'],
          cases: [{ in: 'manifest', ...MANIFEST }],
        },
      ],
      *check({ source, manifest }) {
        const kind = isMap(manifest) && source !== 'artifact' ? manifest.kind : undefined;
        if (kind == null || kind === 'Job' || isUnresolved(kind)) return;
        const message = `has a manifest of the kind ${String(kind)}, but can only run a Job.`;
        yield { rule: 'invalid-field', severity: 'error', path: ['manifest', 'kind'], message };
      },
    },
    {
      when: { cloudProvider: ['titus'] },
      required: ['cluster.imageId'],
      recommended: ['cluster.region', 'cluster.iamProfile'],
    },
    { when: { cloudProvider: ['cloudfoundry'] }, required: ['region', 'cluster', 'target', 'command'] },
    { when: { cloudProvider: ['dcos'] }, required: ['general.id'] },
  ],
};

const SOURCE_ARTIFACT = {
  id: 'sourceArtifact.artifactId',
  inline: 'sourceArtifact.artifact',
  needsAccount: true,
} as const;

/** The stages that run a build or a job. */
export const JOB_STAGES: Readonly<Record<string, StageType>> = {
  jenkins: build,
  travis: build,
  wercker: { ...build, required: ['master'] },
  script,
  concourse: { required: ['master', 'teamName', 'pipelineName', 'resourceName'] },
  googleCloudBuild: {
    ...cloudBuild((id, ok) => ({ id, status: ok ? 'SUCCESS' : 'FAILURE', logUrl: `https://ci.example.com/${id}` })),
    required: ['account'],
    kinds: { buildDefinition: 'map' },
    cases: [
      { when: { buildDefinitionSource: ['text', undefined] }, required: ['buildDefinition'] },
      { when: { buildDefinitionSource: ['trigger'] }, required: ['triggerId'] },
      {
        when: { buildDefinitionSource: ['artifact'] },
        artifacts: [
          {
            id: 'buildDefinitionArtifact.artifactId',
            inline: 'buildDefinitionArtifact.artifact',
            account: 'buildDefinitionArtifact.artifactAccount',
            needsAccount: true,
          },
        ],
      },
    ],
  },
  awsCodeBuild: {
    ...cloudBuild((id, ok) => ({ arn: `arn:aws:codebuild:::build/${id}`, buildStatus: ok ? 'SUCCEEDED' : 'FAILED' })),
    required: ['account', 'projectName'],
    kinds: { environmentVariables: 'map', secondarySources: 'list' },
    cases: [
      { in: 'source', when: { sourceOverride: ['true'] }, artifacts: [{ ...SOURCE_ARTIFACT, optional: true }] },
      { in: 'secondarySources[]', artifacts: [SOURCE_ARTIFACT] },
    ],
  },
  runJob,
  preconfiguredJob,
};
