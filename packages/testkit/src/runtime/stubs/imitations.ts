import { bake, findImage } from './images.ts';
import { type Imitation, inContextAndOutputs } from './imitation.ts';
import { deployManifest } from './manifests.ts';
import { createServerGroup, deploy } from './server-groups.ts';

const build: Imitation = {
  leave({ context, next }) {
    const name = String(context.job ?? 'script');
    const number = next(`build/${name}`) + 1;
    const url = `https://ci.example.com/job/${encodeURIComponent(name)}/${number}/`;
    const buildInfo = { name, number, url, result: 'SUCCESS', building: false, artifacts: [], scm: [] };
    return { context: { buildNumber: number, buildInfo }, outputs: { buildInfo } };
  },
};

const job: Imitation = { leave: () => inContextAndOutputs({ jobStatus: { jobState: 'Succeeded' } }) };

const webhook: Imitation = {
  leave: () => ({ context: { webhook: { statusCode: 'OK', statusCodeValue: 200, body: {} } } }),
};

const pipeline: Imitation = { leave: () => ({ context: { status: 'SUCCEEDED' } }) };

/** By stage type or alias. */
export const IMITATIONS: ReadonlyMap<string, Imitation> = new Map(
  Object.entries({
    bake,
    findImage,
    findImageFromTags: findImage,
    deploy,
    createServerGroup,
    cloneServerGroup: createServerGroup,
    deployManifest,
    jenkins: build,
    script: build,
    travis: build,
    wercker: build,
    runJob: job,
    runJobManifest: job,
    preconfiguredJob: job,
    webhook,
    preconfiguredWebhook: webhook,
    pipeline,
  }),
);

/** Whether Orca reads a property file for this kind of stage when, and only when, its `propertyFile` is set. */
export function readsPropertyFile(imitation: Imitation | undefined): boolean {
  return imitation === build || imitation === job;
}

const CLOUD_NOUNS =
  /(Manifest|ServerGroup|Cluster|LoadBalancers?|SecurityGroups?|Instances?|Asg|Image|Tags|Canary|CodeBuild|CloudBuild)$/;

/** Whether a type looks like one of Spinnaker's own, and not like that of a plugin which was not loaded. */
export function isCloudType(type: string): boolean {
  return IMITATIONS.has(type) || CLOUD_NOUNS.test(type) || /^findArtifact|^(concourse|canary|savePipeline)$/.test(type);
}
