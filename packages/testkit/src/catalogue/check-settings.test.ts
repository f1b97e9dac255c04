import type { Values } from '@org/stage-kit';
import { describe, expect, test } from 'vitest';
import { checkSettings, type Surroundings } from './check-settings.ts';
import { findStageType } from './stage-types.ts';

const ARTIFACTS: Record<string, Values> = {
  file: { type: 'http/file', artifactAccount: 'files' },
  bare: { type: 'http/file' },
  web: { type: 'docker/image', name: 'shop/web' },
};

function check(type: string, settings: Values, more: Partial<Surroundings> = {}): string[] {
  const problems = checkSettings(findStageType(type)!, settings, {
    isStrategy: false,
    hasOutput: () => false,
    findArtifact: (id) =>
      ARTIFACTS[id] ? { artifact: ARTIFACTS[id], isExact: true } : { missing: 'none', severity: 'error' },
    ...more,
  });
  return problems.map(({ severity, rule, message }) => `${severity} ${rule}: ${message}`);
}

const KUBERNETES = { cloudProvider: 'kubernetes', account: 'prod' };
const SELECTED = { ...KUBERNETES, location: 'shop', mode: 'static', manifestName: 'deployment web' };
const GROUP = { credentials: 'prod', cluster: 'shop-web', regions: ['eu'] };
const BAKED = [{ id: 'out', matchArtifact: { type: 'embedded/base64', name: 'web' } }];
const workload = (spec: Values, image = 'shop/web:7') => ({
  apiVersion: 'apps/v1',
  kind: 'Deployment',
  metadata: { name: 'web' },
  spec: { template: { spec: { containers: [{ image }] } }, ...spec },
});

/** Settings that are sound, and from which no field can be left out. */
const SOUND: Record<string, Values> = {
  deployManifest: { ...KUBERNETES, moniker: { app: 'shop' }, source: 'text', manifests: [workload({})] },
  patchManifest: { ...SELECTED, source: 'text', patchBody: [{}] },
  scaleManifest: { ...SELECTED, replicas: 0 },
  undoRolloutManifest: { ...SELECTED, numRevisionsBack: 1 },
  deleteManifest: SELECTED,
  bakeManifest: {
    templateRenderer: 'HELM3',
    outputName: 'web',
    inputArtifacts: [{ id: 'file' }],
    expectedArtifacts: BAKED,
  },
  runJob: { ...KUBERNETES, manifest: { apiVersion: 'batch/v1', kind: 'Job', metadata: { name: 'migrate' } } },
  jenkins: { master: 'ci', job: 'shop' },
  script: { command: 'go' },
  googleCloudBuild: { account: 'gcb', buildDefinition: { steps: [] } },
  awsCodeBuild: { account: 'aws', projectName: 'shop' },
  deploy: { clusters: [{ account: 'prod', region: 'eu' }] },
  findImage: GROUP,
  destroyServerGroup: { ...GROUP, target: 'ancestor_asg_dynamic' },
  shrinkCluster: { ...GROUP, shrinkToSize: 1 },
  pipeline: { pipeline: 'p' },
  webhook: { url: 'https://example.com' },
  wait: { waitTime: '30' },
  evaluateVariables: { variables: [] },
  checkPreconditions: { preconditions: [] },
  monitorPipeline: { executionIds: ['a'] },
  findArtifactFromExecution: { application: 'shop', pipeline: 'p', executionOptions: {}, expectedArtifact: {} },
  kayentaCanary: { canaryConfig: { canaryConfigId: 'c', scopes: [{}], lifetimeDuration: 'PT1H' } },
  savePipelinesFromArtifact: { pipelinesArtifactId: 'file' },
  deployCloudFormation: { source: 'text', stackName: 's', regions: ['eu'], credentials: 'prod', templateBody: [{}] },
};

describe.each(Object.entries(SOUND))('%s', (type, settings) => {
  test('accepts sound settings, and names each field that is left out', () => {
    expect(check(type, settings)).toEqual([]);
    for (const key of Object.keys(settings).filter((each) => each !== 'mode')) {
      expect(check(type, { ...settings, [key]: null }).join(), key).toContain(`"${key}`);
    }
  });

  test('accepts an expression in any field', () => {
    for (const key of Object.keys(settings)) expect(check(type, { ...settings, [key]: '${x}' }), key).toEqual([]);
  });
});

const fromArtifact = { source: 'artifact', manifests: null };

test.each<[string, Values, RegExp]>([
  ['wait', { waitTime: '5m' }, /^error invalid-field: has "5m" as "waitTime", which must be a whole number/],
  ['wait', { waitTime: null, waitTme: 5 }, /^warning missing-field.*Is "waitTme" a misspelling/],
  ['jenkins', { parameters: ['a'] }, /"parameters", which must be a map/],
  ['deployManifest', { source: 'inline' }, /one of text, artifact/],
  ['deployManifest', { ...fromArtifact, manifestArtifactId: 'old' }, /^error unknown-artifact/],
  ['deployManifest', { ...fromArtifact, manifestArtifactId: 'bare' }, /^error artifact-account/],
  ['deployManifest', { ...fromArtifact, manifestArtifact: {} }, /^error artifact-account/],
  ['deployManifest', fromArtifact, /names no artifact/],
  [
    'deployManifest',
    { requiredArtifacts: [{ expectedArtifactId: 'old' }] },
    /"requiredArtifacts\[0\].expectedArtifactId"/,
  ],
  [
    'deployManifest',
    { requiredArtifactIds: ['web'], manifests: [workload({}, 'shop/api')] },
    /^error unused-artifact.*"shop\/api"/,
  ],
  ['deployManifest', { manifests: [workload({ replicas: '${parameters.count}' })] }, /^warning.*spec.replicas.*#toInt/],
  [
    'deployManifest',
    { manifests: [workload({ template: { metadata: { labels: { build: 7 } } } })] },
    /^warning.*needs text/,
  ],
  ['deployManifest', { manifests: [{ ...workload({}), metadata: {} }] }, /^warning.*no metadata.name/],
  [
    'deployManifest',
    { manifests: [{ ...workload({}), kind: 'ConfigMap', data: { port: 80 } }] },
    /data.port.*needs text/,
  ],
  ['patchManifest', { patchBody: [{ spec: { replicas: '3' } }] }, /^warning.*spec.replicas/],
  ['bakeManifest', { inputArtifacts: [{ id: 'bare' }] }, /^error artifact-account/],
  ['webhook', { url: 'example.com/secret' }, /^error invalid-field: has a "url" with no scheme/],
  ['webhook', { method: 'PSOT' }, /^warning.*"method"/],
  ['webhook', { retryStatusCodes: '404' }, /must be a list/],
  ['webhook', { waitForCompletion: true }, /no "statusUrlResolution"/],
  ['webhook', { waitForCompletion: true, statusUrlResolution: 'webhookResponse' }, /no "statusUrlJsonPath"/],
  ['checkPreconditions', { preconditions: [{ type: 'clusterSize', context: { cluster: 'web' } }] }, /context.regions/],
  [
    'checkPreconditions',
    { preconditions: [{ type: 'stageStatus', context: { stageName: 'A', stageStatus: 'SUCCESS' } }] },
    /one of SUCCEEDED/,
  ],
  ['patchManifest', { patchBody: [{}, {}] }, /several patches/],
  ['deleteManifest', { manifestName: 'web' }, /a kind and a name/],
  ['bakeManifest', { inputArtifacts: [{ id: 'old' }] }, /"inputArtifacts\[0\].id"/],
  ['bakeManifest', { inputArtifacts: null, inputArtifact: { id: 'old' } }, /"inputArtifact.id"/],
  ['bakeManifest', { expectedArtifacts: [...BAKED, ...BAKED] }, /exactly one/],
  ['bakeManifest', { templateRenderer: 'HELM' }, /one of HELM2/],
  ['runJob', { manifest: workload({}) }, /only run a Job/],
  ['runJob', { consumeArtifactSource: 'artifact', consumeArtifactId: 'old' }, /"consumeArtifactId"/],
  [
    'googleCloudBuild',
    { buildDefinitionSource: 'artifact', buildDefinitionArtifact: { artifactId: 'old' } },
    /unknown-artifact/,
  ],
  [
    'deploy',
    { clusters: [{ account: 'a', region: 'eu', imageSource: 'artifact', imageArtifactId: 'old' }] },
    /unknown-artifact/,
  ],
  ['deploy', { clusters: [{ region: 'eu' }] }, /"clusters\[0\].account"/],
  ['kayentaCanary', { canaryConfig: { canaryConfigId: 'c', scopes: [{}], lifetimeDuration: '1h' } }, /ISO 8601/],
])('%s with %j has one problem', (type, changes, expected) => {
  expect(check(type, { ...SOUND[type], ...changes })).toEqual([expect.stringMatching(expected)]);
});

test.each<[string, Values]>([
  ['deployManifest', { manifestArtifactId: 'left over from another source' }],
  ['deployManifest', { ...fromArtifact, manifestArtifactId: 'bare', manifestArtifactAccount: 'files' }],
  ['deployManifest', { requiredArtifactIds: ['web'] }],
  ['deployManifest', { manifests: [workload({ replicas: '${#toInt(parameters.count)}' })] }],
  ['webhook', { waitForCompletion: true, monitorOnly: true, method: 'get' }],
  ['bakeManifest', { templateRenderer: 'kustomize', outputName: null }],
  ['destroyServerGroup', { cluster: null, target: null, serverGroupName: 'shop-web-v001' }],
])('%s with %j has none', (type, changes) => expect(check(type, { ...SOUND[type], ...changes })).toEqual([]));

test('a strategy gets its cluster from the stage that starts it', () => {
  expect(check('destroyServerGroup', { target: 'ancestor_asg_dynamic' }, { isStrategy: true })).toEqual([]);
});
