import type { Values } from '@org/stage-kit';
import { describe, expect, test } from 'vitest';
import { createProject } from '../../../../../test-support/project.ts';
import { runPipeline } from '../../harness/run-pipeline.ts';
import type { PipelineOptions } from '../options.ts';
import type { Stub } from './stub-tables.ts';

const KUBERNETES = { cloudProvider: 'kubernetes', account: 'prod' };
const BUILD = { type: 'jenkins', master: 'ci', job: 'shop' };
const JOB = {
  ...KUBERNETES,
  type: 'runJob',
  manifest: { apiVersion: 'batch/v1', kind: 'Job', metadata: { name: 'scan' } },
};
const SERVICE = { apiVersion: 'v1', kind: 'Service', metadata: { name: 'web' } };
const DEPLOY = {
  ...KUBERNETES,
  type: 'deployManifest',
  moniker: { app: 'shop' },
  source: 'text',
  manifests: [SERVICE],
};

const run = (stages: Values[], options: PipelineOptions = {}, spelEvaluator = 'v4') =>
  runPipeline({ application: 'shop', spelEvaluator, stages }, options);

/** What an expression gives in a stage after the others. */
async function read(
  expression: string,
  stages: Values[],
  options?: PipelineOptions,
  version?: string,
): Promise<unknown> {
  return (await run([...stages, { type: 'noop', name: 'Read', got: expression }], options, version)).stage('Read')
    .context.got;
}

describe('the plain path', () => {
  const judgment = { type: 'manualJudgment', name: 'Ask', judgmentInputs: [{ value: 'canary' }, { value: 'all' }] };
  const webhook = { type: 'webhook', name: 'Tell', url: 'https://chat.example.com/hooks/T0K3N' };

  test('takes first options, stubs what it cannot run, and says so', async () => {
    const result = await run([judgment, webhook, { type: 'pipeline', pipeline: 'p1' }, DEPLOY]);
    expect(result).toMatchObject({
      status: 'SUCCEEDED',
      requests: [],
      stubbed: ['Tell', 'pipeline', 'deployManifest'],
      warnings: [],
    });
    expect(result.stage('Ask').context.judgmentInput).toBe('canary');
    expect(result.notes).toEqual([
      '"Tell" was stubbed: no "http" route matches its POST to chat.example.com.',
      '"pipeline" was stubbed: its pipeline, p1, is not among the "children".',
      '"Ask" was given no judgment, so it continued with its first option, "canary".',
    ]);
  });

  test.each<[Values, PipelineOptions, string]>([
    [{ type: 'chap' }, {}, 'Load its plugin'],
    [{ type: 'manualJudgement' }, {}, 'Did you mean "manualJudgment"?'],
    [webhook, { http: { 'POST /other': {} } }, 'no "http" route'],
    [{ type: 'pipeline', pipeline: 'p1' }, { children: { p2: { stages: [] } } }, 'not among the "children"'],
    [{ type: 'notify', alias: 'preconfiguredWebhook' }, { orcaConfig: {} }, 'preconfigured webhook "notify"'],
    [{ type: 'greet', alias: 'preconfiguredJob' }, { orcaConfig: {} }, 'preconfigured job "greet"'],
  ])('warns of a stub for %j, unless the scenario asks for one', async (stage, options, message) => {
    const warningsWith = async (stubs = {}) =>
      (await run([{ ...stage, name: 'A' }], { ...options, stubs })).warnings.filter(
        ({ kind }) => kind === 'unexpected-stub',
      );
    expect(await warningsWith()).toMatchObject([{ message: expect.stringContaining(message) }]);
    expect(await warningsWith({ A: {} })).toEqual([]);
  });

  test('runs a webhook for real when a route answers its evaluated URL', async () => {
    const result = await run([{ ...webhook, url: "${'https://chat.example.com'}/a" }], {
      http: { 'POST /a': { status: 400 } },
    });
    expect(result).toMatchObject({ status: 'TERMINAL', stubbed: [] });
  });

  test("notes what Orca drops from a template's config", async () => {
    const template = { schema: 'v2', pipeline: { stages: [{ refId: '1', type: 'wait' }] } };
    const result = await runPipeline({ schema: 'v2', template: {}, variables: { size: 1 } }, { template });
    expect(result.notes).toEqual(['The template declares no variable "size", so its value is dropped.']);
  });

  test('when off, leaves a judgment to time out', async () => {
    expect(await run([{ ...judgment, stageTimeoutMs: 60_000 }], { plainPath: false })).toMatchObject({
      status: 'TERMINAL',
      notes: [],
    });
  });

  test('an answer that comes late is not given to the next run of its stage', async () => {
    const result = await run([{ ...judgment, stageTimeoutMs: 600_000 }], {
      judgments: {
        Ask: [
          { decision: 'stop', after: '12m' },
          { input: 'all', after: '5m' },
        ],
      },
      events: [{ at: '11m', action: 'restart', stage: 'Ask' }],
    });
    expect(result).toMatchObject({ status: 'SUCCEEDED', durationMs: 16 * 60_000 });
  });

  test.each([
    [{ judgments: { Ask: 'al' } }, '"al" is not an option of "Ask". It has "canary", "all".'],
    [{ judgments: { Tell: 'all' } }, 'There is no manual judgment "Tell".'],
    [{ stubs: { Tel: {} } }, 'No stage has the name, refId or type "Tel". Did you mean "Tell"?'],
  ])('%j is refused', (options, message) => expect(run([judgment, webhook], options)).rejects.toThrow(message));
});

describe('a stub', () => {
  const stages = [
    { ...BUILD, name: 'A' },
    { ...BUILD, name: 'B' },
  ];

  test.each(['TERMINAL', 'FAILED_CONTINUE', 'STOPPED', 'CANCELED', 'SKIPPED'] as const)(
    'ends its stage as %s',
    async (status) => {
      expect((await run(stages, { stubs: { A: { status } } })).stage('A').status).toBe(status);
    },
  );

  test('by name wins over one by type', async () => {
    const result = await run(stages, {
      stubs: { jenkins: { duration: '1m' }, B: { duration: '5s', outputs: { ok: true } } },
    });
    expect(result).toMatchObject({ durationMs: 65_000, outputs: { ok: true } });
  });

  test("obeys the stage's failure option and timeout", async () => {
    const result = await run(
      [
        { type: 'wait', continuePipeline: true },
        { ...BUILD, stageTimeoutMs: 60_000 },
      ],
      {
        stubs: { wait: { status: 'TERMINAL' }, jenkins: { duration: '1h' } },
      },
    );
    expect(result.execution.stages.map(({ status }) => status)).toEqual(['FAILED_CONTINUE', 'TERMINAL']);
    expect(result.durationMs).toBe(60_000);
  });

  test('in a list gives way to the next at a restart', async () => {
    const result = await run(stages, {
      stubs: { A: [{ error: 'Flaky' }, {}] },
      events: [{ at: '1m', action: 'restart', stage: 'A' }],
    });
    expect(result.status).toBe('SUCCEEDED');
  });

  test('fails where Orca would refuse its settings, and only warns if it states its status', async () => {
    const stage = { ...BUILD, job: undefined, name: 'A' };
    const message = '"A" has no "job", so it fails in Spinnaker.';
    expect(await run([stage], { stubs: { A: { duration: '5m' } } })).toMatchObject({
      status: 'TERMINAL',
      error: { message },
      durationMs: 0,
    });
    const warned = { status: 'SUCCEEDED', warnings: [{ kind: 'stage-setting', message }] };
    expect(await run([stage], { stubs: { A: { status: 'SUCCEEDED' } } })).toMatchObject(warned);
    expect(await run([{ ...stage, continuePipeline: true }])).toMatchObject(warned);
  });

  test('checks the evaluated settings', async () => {
    const manifests = [{ ...SERVICE, kind: 'Deployment', spec: { replicas: '${count}' } }];
    const variables = { type: 'evaluateVariables', variables: [{ key: 'count', value: '3' }] };
    expect((await run([variables, { ...DEPLOY, manifests }])).warnings).toMatchObject([
      { kind: 'stage-setting', path: ['manifests', 0, 'spec', 'replicas'] },
    ]);
  });
});

describe('artifacts', () => {
  const image = { type: 'docker/image', name: 'shop/web' };
  const expectedArtifacts = [{ id: 'web', matchArtifact: image }];
  const workload = (kind: string, spec: Values) => ({
    apiVersion: 'apps/v1',
    kind,
    metadata: { name: 'web' },
    spec: { template: { spec } },
  });
  const deploy = {
    ...DEPLOY,
    requiredArtifactIds: ['web'],
    manifests: [workload('Deployment', { containers: [{ image: 'shop/web:old' }] })],
  };

  test('a produced one is assumed with a note, unless the stub lists its own', async () => {
    const stages = [{ ...BUILD, expectedArtifacts }];
    expect(await run(stages)).toMatchObject({
      outputs: { artifacts: [image] },
      notes: [expect.stringContaining('assumed to produce')],
    });
    const result = await run(stages, { stubs: { jenkins: { outputs: { artifacts: [{ ...image, name: 'api' }] } } } });
    expect(result.error?.message).toContain('No artifact matches');
  });

  test('one that the manifests cannot create is not assumed', async () => {
    const expecting = (name: string) =>
      run([{ ...DEPLOY, expectedArtifacts: [{ id: 'a', matchArtifact: { type: 'kubernetes/service', name } }] }]);
    expect(await expecting('web')).toMatchObject({ status: 'SUCCEEDED', notes: [] });
    expect((await expecting('api')).error?.message).toContain('No artifact matches');
  });

  test('an image goes from a job to the manifest that requires it', async () => {
    const stubs = { runJob: { properties: { artifacts: [{ ...image, reference: 'shop/web:7' }] } } };
    const stages = [{ ...JOB, propertyFile: 'main', expectedArtifacts }, deploy];
    const expression =
      "${#stage('deployManifest').outputs['outputs.manifests'][0].spec.template.spec.containers[0].image}";
    expect(await read(expression, stages, { stubs })).toBe('shop/web:7');
  });

  test('a config map is versioned, and so is the reference to it', async () => {
    const manifests = [
      { ...SERVICE, kind: 'ConfigMap' },
      workload('Deployment', { volumes: [{ configMap: { name: 'web' } }] }),
    ];
    expect((await run([{ ...DEPLOY, manifests }])).outputs).toMatchObject({
      manifests,
      artifacts: [{ name: 'web', version: 'v000', reference: 'web-v000' }, { version: '' }],
      'outputs.manifests': [
        { metadata: { name: 'web-v000' } },
        workload('Deployment', { volumes: [{ configMap: { name: 'web-v000' } }] }),
      ],
    });
  });

  test('an unbound id fails its stage, unless a stubbed child pipeline could have bound it', async () => {
    expect((await run([deploy])).error?.message).toContain(
      '"web" in "requiredArtifactIds[0]", but no artifact is bound',
    );
    expect(await run([{ type: 'pipeline', pipeline: 'p' }, deploy])).toMatchObject({
      status: 'SUCCEEDED',
      warnings: [{ kind: 'stage-setting' }],
    });
  });

  test('findArtifactFromExecution looks in the prior execution of its pipeline', async () => {
    const find = {
      type: 'findArtifactFromExecution',
      application: 'shop',
      pipeline: 'p',
      executionOptions: {},
      expectedArtifact: expectedArtifacts[0],
    };
    const after = (artifacts: Values[]) => runPipeline({ id: 'p', stages: [find] }, { priorExecution: { artifacts } });
    expect((await after([{ ...image, version: '6' }])).outputs).toMatchObject({ artifacts: [{ version: '6' }] });
    expect((await after([])).status).toBe('TERMINAL');
  });
});

describe('what a stage stores', () => {
  const properties = { risk: 'high' };
  const canaryConfig = { canaryConfigId: 'c', scopes: [{}], lifetimeDuration: 'PT1H' };
  const canary = { type: 'kayentaCanary', canaryConfig };
  const find = { ...KUBERNETES, type: 'findArtifactsFromResource', location: 'shop', manifestName: 'deployment web' };
  const consuming = {
    ...JOB,
    consumeArtifactSource: 'artifact',
    consumeArtifactId: 'r',
    expectedArtifacts: [{ id: 'r' }],
  };

  test.each<[string, Values, Stub, Values, string[]]>([
    [
      'a deployment',
      DEPLOY,
      {},
      { context: { stableManifests: [{ manifestName: 'service web' }] } },
      ['stableManifests'],
    ],
    [
      'a deletion',
      { ...find, type: 'deleteManifest' },
      {},
      { outputs: { 'outputs.manifestNamesByNamespace': { shop: ['deployment web'] } } },
      [],
    ],
    [
      'a scaling',
      { ...find, type: 'scaleManifest', replicas: 2 },
      {},
      { context: { 'manifest.name': 'deployment web' } },
      ['manifest.name'],
    ],
    [
      'a stubbed webhook that waits',
      { type: 'webhook', url: 'https://example.com', waitForCompletion: true, statusUrlResolution: 'getMethod' },
      {},
      { context: { webhook: { monitor: { statusCodeValue: 200 } } } },
      [],
    ],
    ['a failed build', BUILD, { error: 'No' }, { outputs: { buildInfo: { result: 'FAILURE' } } }, []],
    [
      'an unwatched build',
      { ...BUILD, propertyFile: 'a', waitForCompletion: false },
      { properties },
      { context: { buildNumber: 1 } },
      ['buildInfo', 'risk'],
    ],
    [
      'a failed job',
      { ...JOB, propertyFile: 'a' },
      { error: 'No', properties },
      { context: { risk: 'high', jobStatus: { jobState: 'Failed' } } },
      ['risk', 'jobStatus'],
    ],
    [
      'a job with noOutput',
      { ...JOB, propertyFile: 'a', noOutput: true },
      { properties },
      { context: properties },
      ['risk', 'artifacts'],
    ],
    [
      'a job with an empty property file',
      { ...JOB, propertyFile: 'a' },
      { properties: {} },
      { status: 'TERMINAL' },
      [],
    ],
    ['a job that consumes an artifact', consuming, { properties }, { outputs: properties }, ['propertyFileContents']],
    [
      'a found resource',
      find,
      {},
      {
        outputs: { manifest: { kind: 'Deployment', metadata: { name: 'web' } }, artifacts: [{ type: 'docker/image' }] },
      },
      [],
    ],
    ['a canary', canary, {}, { status: 'SUCCEEDED', context: { canaryScores: [100] } }, ['canaryScores']],
    ['a canary with a low score', canary, { context: { canaryScores: [90, 60] } }, { status: 'TERMINAL' }, []],
  ])('%s', async (_, settings, stub, expected, notOutput) => {
    const stage = (await run([{ ...settings, name: 'A' }], { stubs: { A: stub } })).stage('A');
    expect(stage).toMatchObject(expected);
    expect(notOutput.filter((key) => key in stage.outputs)).toEqual([]);
  });

  test('a canary that failed can pass after a restart', async () => {
    const stubs = { kayentaCanary: [{ error: 'Slow' }, {}] };
    expect(
      (await run([canary], { stubs, events: [{ at: '1m', action: 'restart', stage: 'kayentaCanary' }] })).status,
    ).toBe('SUCCEEDED');
  });
});

describe('a preconfigured job', () => {
  const greet = (mapping: string, settings: Values = {}) => {
    const manifest = { kind: 'Job', metadata: { name: 'greet' }, spec: { env: [{ value: 'hi' }] } };
    const job = { type: 'greet', 'property-file': 'main', manifest, parameters: [{ name: 'WORD', mapping }] };
    return run([{ type: 'greet', name: 'A', alias: 'preconfiguredJob', parameters: { WORD: 7 }, ...settings }], {
      orcaConfig: { job: { preconfigured: { kubernetes: [job] } } },
      stubs: { A: { properties: { said: 'yes' } } },
    });
  };

  test('needs its alias', async () => {
    const orcaConfig = { job: { preconfigured: { kubernetes: [{ type: 'greet' }] } } };
    const { error } = await run([{ type: 'greet', name: 'A' }], { orcaConfig });
    expect(error?.message).toContain('"alias": "preconfiguredJob"');
  });

  test("takes its settings from Orca's config, and its parameters as text", async () => {
    expect((await greet('manifest.spec.env[0].value')).stage('A')).toMatchObject({
      context: { manifest: { spec: { env: [{ value: '7' }] } } },
      outputs: { said: 'yes' },
    });
  });

  test.each([
    ['manifest.spec.env[1].value', {}, '"env" has no item 1'],
    ['manifest.status.value', {}, 'there is no "status"'],
    ['value', { type: 'great' }, 'no enabled job "great" in job.preconfigured. Did you mean "greet"?'],
  ])('fails with the mapping %s and %j', async (mapping, settings, message) => {
    expect((await greet(mapping, settings)).error?.message).toContain(message);
  });

  test('warns of a parameter that it does not have', async () => {
    expect((await greet('value', { parameters: { WROD: 1 } })).warnings).toMatchObject([{ kind: 'ignored-setting' }]);
  });
});

describe('cloud stages', () => {
  const cluster = (region: string) => ({
    account: 'prod',
    freeFormDetails: 'web',
    availabilityZones: { [region]: [] },
  });
  const deploy = { type: 'deploy', clusters: [cluster('eu'), cluster('us')] };

  test('deploy leaves a server group for each cluster, with the image of its region', async () => {
    const stages = [
      { type: 'bake', regions: ['eu', 'us'] },
      deploy,
      { ...deploy, name: 'Again', clusters: [cluster('us')] },
    ];
    expect(
      await read('${deployedServerGroups}', stages, { stubs: { 'Bake in us': { context: { ami: 'ami-7' } } } }),
    ).toMatchObject([
      { account: 'prod', region: 'eu', serverGroup: 'shop--web-v000', ami: 'ami-00000001' },
      { region: 'us', serverGroup: 'shop--web-v000', ami: 'ami-7' },
      { region: 'us', serverGroup: 'shop--web-v001' },
    ]);
  });

  test('a clone comes after the server group that it was made from', async () => {
    const clone = {
      type: 'cloneServerGroup',
      credentials: 'prod',
      region: 'eu',
      targetCluster: 'shop',
      target: 'current_asg_dynamic',
    };
    expect((await run([clone])).stage('cloneServerGroup').context).toMatchObject({
      source: { serverGroupName: 'shop-v000' },
      'deploy.server.groups': { eu: ['shop-v001'] },
    });
  });

  test('a deploy that fails leaves none', async () => {
    expect(
      await read('${deployedServerGroups}', [{ ...deploy, continuePipeline: true }], {
        stubs: { deploy: { error: 'No' } },
      }),
    ).toEqual([]);
  });

  const manifest = { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'web' }, data: { sum: '${1 + 1}' } };
  const sumAfter = async (settings: Values, version = 'v4') => {
    const result = await run([{ ...DEPLOY, ...settings }], {}, version);
    return [(result.outputs['outputs.manifests'] as (typeof manifest)[])[0]?.data.sum, result.notes.length];
  };

  test('skipExpressionEvaluation spares inline manifests under v4 only, and a note says so', async () => {
    expect(await sumAfter({ manifests: [manifest] })).toEqual([2, 0]);
    expect(await sumAfter({ manifests: [manifest], skipExpressionEvaluation: true })).toEqual(['${1 + 1}', 0]);
    expect(await sumAfter({ manifests: [manifest], skipExpressionEvaluation: true }, 'v3')).toEqual([2, 1]);
  });

  test('an embedded artifact gives its manifests', async () => {
    const settings = {
      source: 'artifact',
      manifests: undefined,
      manifestArtifactAccount: 'embedded-artifact',
      manifestArtifact: { type: 'embedded/base64', reference: btoa(`---\n${JSON.stringify(manifest)}`) },
    };
    expect(await sumAfter(settings)).toEqual([2, 0]);
    expect(await sumAfter({ ...settings, skipExpressionEvaluation: true }, 'v3')).toEqual(['${1 + 1}', 0]);
  });
});

describe('a property file', () => {
  test.each([
    ['jenkins', 'out.properties', 'count = 3', '3'],
    ['script', 'out.yml', 'count: 3', 3],
    ['jenkins', 'out.json', '{"count": 3}', 3],
    ['runJob', 'main', 'Starting\nSPINNAKER_PROPERTY_count=3', '3'],
    ['runJobManifest', 'main', 'SPINNAKER_CONFIG_JSON={"count": 3}', 3],
  ])('of %s named %s reaches later stages', async (type, propertyFile, properties, expected) => {
    expect(
      await read('${count}', [{ ...JOB, ...BUILD, type, propertyFile }], { stubs: { [type]: { properties } } }),
    ).toBe(expected);
  });

  test('may be a file, or belong to the trigger', async () => {
    const stubs = { jenkins: { propertyFile: `${createProject({ 'a.yaml': 'count: 3' }).folder}/a.yaml` } };
    const trigger = { type: 'jenkins', propertyFile: 'b.yml', properties: 'more: 4' };
    expect(
      await read('${count + trigger.properties.more}', [{ ...BUILD, propertyFile: 'x' }], { stubs, trigger }),
    ).toBe(7);
  });

  test('is not read for a stage that names none', async () => {
    const result = await run([BUILD], { stubs: { jenkins: { properties: { count: 3 } } } });
    expect(result.outputs.count).toBeUndefined();
    expect(result.notes).toEqual([expect.stringContaining('has no propertyFile')]);
  });

  test('that is malformed is named', async () => {
    const result = await run([{ ...BUILD, propertyFile: 'out.json' }], {
      stubs: { jenkins: { properties: '{' } },
    });
    expect(result.error?.message).toContain('The property file out.json cannot be read');
  });
});
