import { expect, it } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { runPipeline, startPipeline } from '../index.ts';
import { chain, countdown } from './fixtures/stages.ts';

const approve = { type: 'manualJudgment', name: 'Approve', judgmentInputs: [{ value: 'all' }, { value: 'canary' }] };
const wait = { type: 'wait', name: 'Wait', waitTime: 30 };

it('runs built-in, custom and stubbed stages together, and leaves its argument as it was', async () => {
  const pipeline = chain(
    wait,
    { type: 'countdown', name: 'Count', from: '${parameters.from}' },
    { type: 'upsertLoadBalancer', name: 'Deploy' },
  );
  const before = structuredClone(pipeline);
  const run = await runPipeline(pipeline, {
    plugins: [countdown],
    parameters: { from: '2' },
    stubs: { Deploy: { duration: '5m', outputs: { group: 'v001' } } },
  });
  expect(run).toMatchObject({
    status: 'SUCCEEDED',
    durationMs: 450_000,
    stubbed: ['Deploy'],
    outputs: { launched: true, group: 'v001' },
  });
  expect(pipeline).toEqual(before);
  expect(() => run.stage('Depoy')).toThrow('Did you mean "Deploy"?');
});

it('reports a failure that the pipeline ignored, until a restart undoes it', async () => {
  const pipeline = chain({
    type: 'jenkins',
    name: 'Build',
    master: 'ci',
    job: 'shop',
    continuePipeline: true,
    failPipeline: false,
  });
  const run = await startPipeline(pipeline, { stubs: { Build: [{ status: 'TERMINAL', error: 'No agent' }, {}] } });
  expect(await run.finish()).toMatchObject({ status: 'SUCCEEDED', error: { stage: 'Build', message: 'No agent' } });
  await run.restart('Build');
  expect((await run.finish()).error).toBeUndefined();
});

it('waits for a judgment that the test gives', async () => {
  const run = await startPipeline(chain(approve, wait), { judgments: { Approve: { decision: 'none' } } });
  await run.advance('1h');
  await expect(run.judge('Wait')).rejects.toThrow('no manual judgment "Wait"');
  await expect(run.judge('Approve', 'canry')).rejects.toThrow('canary');
  await run.judge('Approve', 'canary');
  expect(run.stage('Approve')).toMatchObject({ status: 'SUCCEEDED', context: { judgmentInput: 'canary' } });
  expect(await run.judge('Approve')).toEqual({ refused: expect.stringContaining('SUCCEEDED') });
});

it('runs a child pipeline, whose stages can be stubbed and read', async () => {
  const run = await runPipeline(chain({ type: 'pipeline', name: 'Child', application: 'app', pipeline: 'smoke' }), {
    children: { smoke: chain({ type: 'jenkins', name: 'Smoke', master: 'ci', job: 'smoke' }) },
    stubs: { Smoke: { status: 'TERMINAL' } },
  });
  expect([run.status, run.stage('Smoke').status]).toEqual(['TERMINAL', 'TERMINAL']);
});

it("plans a template's config, and gives the line of a mistake in it", async () => {
  const template = {
    schema: 'v2',
    id: 'pause',
    variables: [{ name: 'seconds', type: 'int' }],
    pipeline: chain({ ...wait, waitTime: '${templateVariables.seconds}' }),
  };
  const config = {
    schema: 'v2',
    application: 'app',
    name: 'p',
    template: { reference: 'spinnaker://pause' },
    variables: { seconds: 90 },
  };
  expect((await runPipeline(config, { template })).durationMs).toBe(90_000);

  const { folder } = createProject({
    'config.json': JSON.stringify({ ...config, variables: { seconds: 'long' } }, null, 1),
  });
  await expect(runPipeline(`${folder}/config.json`, { template })).rejects.toThrow(/config\.json:9:.*seconds/);
});

it('picks one pipeline of a list', async () => {
  const list = [
    { ...chain(wait), name: 'slow' },
    { ...chain(), name: 'quick' },
  ];
  expect((await runPipeline(list, { pipeline: 'slow' })).durationMs).toBe(30_000);
  await expect(runPipeline(list)).rejects.toThrow('"slow", "quick"');
  await expect(runPipeline(list, { pipeline: 'quik' })).rejects.toThrow('Did you mean "quick"?');
});

it("keeps Java's numbers in Orca's JSON, and gives plain ones in code", async () => {
  const run = await runPipeline(
    chain({ type: 'evaluateVariables', name: 'Vars', variables: [{ key: 'ratio', value: '${4 / 2.0}' }] }),
  );
  expect(run.outputs.ratio).toBe(2);
  expect(run.toOrcaJson()).toContain('"ratio":2.0');
});
