import type { Values } from '@org/stage-kit';
import { describe, expect, test } from 'vitest';
import { createProject } from '../../../../../test-support/project.ts';
import { runPipeline } from '../../harness/run-pipeline.ts';
import type { PipelineOptions } from '../options.ts';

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
    const result = await run([
      judgment,
      webhook,
      { type: 'pipeline', pipeline: 'p1' },
      { type: 'chap' },
      { type: 'scaleManifest' },
    ]);
    expect(result).toMatchObject({
      status: 'SUCCEEDED',
      requests: [],
      stubbed: ['Tell', 'pipeline', 'chap', 'scaleManifest'],
    });
    expect(result.stage('Ask').context.judgmentInput).toBe('canary');
    expect(result.notes).toEqual([
      '"Ask" was given no judgment, so it continued with its first option, "canary".',
      '"Tell" was stubbed: no "http" route answers its POST to chat.example.com.',
      '"pipeline" was stubbed: its pipeline, p1, is not among the "children".',
      'No loaded plugin has the type "chap", so its stages were stubbed.',
    ]);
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
    { type: 'jenkins', name: 'A' },
    { type: 'jenkins', name: 'B' },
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
        { type: 'deploy', stageTimeoutMs: 60_000 },
      ],
      {
        stubs: { wait: { status: 'TERMINAL' }, deploy: { duration: '1h' } },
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

  test('must produce the expected artifacts if it names any', async () => {
    const stage = { type: 'bakeManifest', expectedArtifacts: [{ id: 'a', matchArtifact: { name: 'web' } }] };
    expect(await read('${artifacts[0].name}', [stage])).toBe('web');
    const result = await run([stage], { stubs: { bakeManifest: { outputs: { artifacts: [{ name: 'api' }] } } } });
    expect(result.error?.message).toContain('No artifact matches');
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

  test('a deploy that fails leaves none', async () => {
    expect(
      await read('${deployedServerGroups}', [{ ...deploy, continuePipeline: true }], {
        stubs: { deploy: { error: 'No' } },
      }),
    ).toEqual([]);
  });

  const manifest = { kind: 'ConfigMap', metadata: { name: 'web' }, data: { sum: '${1 + 1}' } };
  const sumAfter = async (settings: Values, version = 'v4') => {
    const result = await run([{ type: 'deployManifest', ...settings }], {}, version);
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
    expect(await read('${count}', [{ type, propertyFile }], { stubs: { [type]: { properties } } })).toBe(expected);
  });

  test('may be a file, or belong to the trigger', async () => {
    const stubs = { jenkins: { propertyFile: `${createProject({ 'a.yaml': 'count: 3' }).folder}/a.yaml` } };
    const trigger = { type: 'jenkins', propertyFile: 'b.yml', properties: 'more: 4' };
    expect(
      await read('${count + trigger.properties.more}', [{ type: 'jenkins', propertyFile: 'x' }], { stubs, trigger }),
    ).toBe(7);
  });

  test('is not read for a stage that names none', async () => {
    const result = await run([{ type: 'jenkins' }], { stubs: { jenkins: { properties: { count: 3 } } } });
    expect(result.outputs.count).toBeUndefined();
    expect(result.notes).toEqual([expect.stringContaining('has no propertyFile')]);
  });

  test('that is malformed is named', async () => {
    const result = await run([{ type: 'jenkins', propertyFile: 'out.json' }], {
      stubs: { jenkins: { properties: '{' } },
    });
    expect(result.error?.message).toContain('The property file out.json cannot be read');
  });
});
