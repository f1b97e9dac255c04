import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { needs, REAL_FILES } from '../../../../../test-support/needs.ts';
import { createProject } from '../../../../../test-support/project.ts';
import { readItems } from '../../documents/read-contents.ts';
import { chain, countdown } from '../../harness/fixtures/stages.ts';
import { loadScenarios, runPipeline, runScenario } from '../../index.ts';
import { replayExecution } from './replay-execution.ts';
import { readSavedExecution } from './saved-execution.ts';
import { writeScenarios } from './write-scenario.ts';

const build = { type: 'jenkins', name: 'Build', master: 'ci', job: 'shop' };
const approve = { type: 'manualJudgment', name: 'Approve', judgmentInputs: [{ value: 'all' }, { value: 'no' }] };
const job = {
  type: 'runJob',
  name: 'Job',
  cloudProvider: 'dcos',
  account: 'prod',
  general: { id: 'job' },
  image: 'shop:${version}',
};
const stubs = { Build: { duration: '5m', outputs: { version: '1.4' } } };
const failed = { Build: { duration: '5m', error: 'No agent' } };
const sideBySide = {
  stages: [
    { ...build, refId: '1' },
    { ...job, refId: '2' },
  ],
};

/** Replays what a run of a pipeline left, perhaps on a changed pipeline. */
async function replay(pipeline, options, { changed, ...replayOptions } = {}) {
  const first = await runPipeline(pipeline, options);
  const { folder } = createProject({ 'saved.json': first.toOrcaJson(), 'changed.json': JSON.stringify(changed ?? {}) });
  const saved = readSavedExecution(readItems(`${folder}/saved.json`, 'execution')[0]);
  const result = await replayExecution(saved, { ...replayOptions, pipelineFile: changed && `${folder}/changed.json` });
  return { ...result, first, folder, messages: result.differences.map((each) => each.message) };
}

it('does not miss the settings of a stage that it stubs', async () => {
  expect((await replay(chain(build), { stubs })).run.warnings).toEqual([]);
});

async function runSaved(scenario, file) {
  writeScenarios(file, [scenario], 'replay');
  return runScenario((await loadScenarios(file))[0]);
}

it.each([
  [
    'SUCCEEDED',
    'a judgment',
    chain(build, approve, job),
    { stubs, judgments: { Approve: { input: 'no', after: '1h' } } },
  ],
  ['TERMINAL', 'a judgment that stopped', chain(approve, job), { judgments: { Approve: 'stop' } }],
  ['TERMINAL', 'a judgment that timed out', chain({ ...approve, stageTimeoutMs: 60_000 }), { plainPath: false }],
  [
    'SUCCEEDED',
    'an ignored failure',
    chain({ ...build, continuePipeline: true, failPipeline: false }, job),
    { stubs: failed },
  ],
  ['SUCCEEDED', 'a halted branch', chain({ ...build, failPipeline: false }, job), { stubs: failed }],
  [
    'TERMINAL',
    'a failure that cancelled another branch',
    sideBySide,
    { stubs: { ...failed, Job: { duration: '1h' } } },
  ],
  [
    'SUCCEEDED',
    'a skipped stage',
    chain({ ...build, stageEnabled: { type: 'expression', expression: '1 > 2' } }, job),
    {},
  ],
  [
    'SUCCEEDED',
    'a stage skipped by hand',
    chain({ type: 'wait', name: 'Wait', waitTime: 900, canManuallySkip: true }),
    { events: [{ at: '1m', action: 'skip', stage: 'Wait' }] },
  ],
  [
    'SUCCEEDED',
    'stages with one name',
    chain(build, build),
    { stubs: { 1: { duration: '1m' }, 2: { status: 'FAILED_CONTINUE' } } },
  ],
  [
    'CANCELED',
    'a cancel',
    chain(build, { type: 'wait', name: 'Wait', waitTime: 900 }),
    { stubs, events: [{ at: '7m', action: 'cancel' }] },
  ],
  ['PAUSED', 'a pause', chain(build, job), { stubs, events: [{ at: '2m', action: 'pause' }] }],
  [
    'RUNNING',
    'a job still running',
    chain(build, job, approve),
    { stubs: { ...stubs, Job: { duration: '1h' } }, stopAt: '9m' },
  ],
])('replays to %s, as does its saved scenario, an execution with %s', async (status, _what, pipeline, options) => {
  const { first, run, differences, scenario, folder } = await replay(pipeline, options);
  expect([first.status, run.status, differences]).toEqual([status, status, []]);
  expect((await runSaved(scenario, `${folder}/saved.scenario.yml`)).failures).toEqual([]);
});

it("runs the user's stage again from its settings, and tells of changed outputs", async () => {
  const pipeline = chain({ type: 'countdown', name: 'Count', from: 2 });
  const same = await replay(pipeline, { plugins: [countdown] }, { plugins: [countdown] });
  expect([same.messages, same.run.calls.length]).toEqual([[], 3]);
  const mended = {
    ...countdown,
    tasks: [{ name: 'tick', execute: () => ({ status: 'SUCCEEDED', outputs: { launched: false } }) }],
  };
  const { messages } = await replay(pipeline, { plugins: [countdown] }, { plugins: [mended] });
  expect(messages).toEqual(['Stage "Count": outputs.launched was true, and is now false.']);
});

it('tells of changed settings, and of stages added and removed', async () => {
  const changed = chain(
    { ...build, name: 'Compile' },
    { type: 'wait', name: 'Soak' },
    { ...job, image: 'shop:v${version}' },
  );
  expect((await replay(chain(build, approve, job), { stubs }, { changed })).messages).toEqual([
    'Stage "Soak" is new, and is SUCCEEDED.',
    'Stage "Job": context.image was "shop:1.4", and is now "shop:v1.4".',
    'Stage "Approve" is no longer in the pipeline.',
  ]);
});

it('keeps the server groups that a deploy made', async () => {
  const deploy = {
    type: 'deploy',
    name: 'Deploy',
    clusters: [{ application: 'shop', account: 'prod', availabilityZones: { west: [] } }],
  };
  const pipeline = chain(deploy, { ...job, image: '${deployedServerGroups[0].serverGroup}' });
  const made = { 'Deploy in west': { context: { 'deploy.server.groups': { west: ['shop-v042'] } } } };
  const { run, messages } = await replay(pipeline, { stubs: made }, { changed: pipeline });
  expect([run.stage('Job').context.image, messages]).toEqual(['shop-v042', []]);
});

it("lets a changed pipeline's failure option decide again", async () => {
  const lenient = chain({ ...build, continuePipeline: true, failPipeline: false });
  expect((await replay(lenient, { stubs: failed }, { changed: chain(build) })).messages).toEqual([
    'The pipeline: status was SUCCEEDED, and is now TERMINAL.',
    'Stage "Build": status was FAILED_CONTINUE, and is now TERMINAL.',
  ]);
});

it('masks what is named as a secret, wherever it stands', async () => {
  const pipeline = chain({ ...job, image: 'login ${parameters.password}' });
  const { scenario, run, differences } = await replay(
    pipeline,
    { parameters: { password: 'hunter22' } },
    { changed: pipeline },
  );
  expect(JSON.stringify([scenario, run])).not.toContain('hunter22');
  expect(differences).toEqual([]);
});

it('saves nothing that pull would mask, and the scenario still passes', async () => {
  const parameters = { db_pwd: 'made-up-1', sshKey: 'made-up-2', url: 'https://a:made-up-3@example.com', zone: 'eu' };
  const outputs = { env: [{ name: 'API_TOKEN', value: 'made-up-4' }], pin: { password: 7319 } };
  const { scenario, folder } = await replay(chain(build), { parameters, stubs: { Build: { outputs } } });
  expect(JSON.stringify(scenario.trigger) + JSON.stringify(scenario.stubs)).not.toMatch(/made-up|:7319/);
  expect(scenario.trigger.parameters.zone).toBe('eu');
  expect((await runSaved(scenario, `${folder}/a.scenario.yml`)).failures).toEqual([]);
});

describe.runIf(needs(REAL_FILES))('real executions', () => {
  it('replay to their own statuses, as do their saved scenarios', async () => {
    const folder = join(REAL_FILES, 'executions');
    const executions = readdirSync(folder).flatMap((file) =>
      readItems(join(folder, file), 'execution').map(readSavedExecution),
    );
    expect(executions.length).toBeGreaterThan(0);
    for (const saved of executions) {
      const { run, differences, scenario } = await replayExecution(saved, {});
      expect(differences).toEqual([]);
      expect(saved.topLevel.map(({ name }) => run.stage(name).status)).toEqual(
        saved.topLevel.map(({ status }) => status),
      );
      expect((await runSaved(scenario, `${createProject().folder}/saved.yml`)).failures).toEqual([]);
    }
  });
});

describe('testkit replay', () => {
  it('prints the differences as JSON, and saves a scenario that run takes', async () => {
    const first = await runPipeline(chain(build, job), { stubs });
    const project = createProject({
      'saved.json': first.toOrcaJson(),
      'now.json': JSON.stringify(chain(build, { ...job, image: 'x' })),
    });
    const flags = ['--pipeline', 'now.json', '--json', '--save', 'tests/old.scenario.yml', '--html', 'page.html'];
    const { status, stdout } = await project.testkit(['replay', 'saved.json', ...flags]);
    expect(JSON.parse(stdout)).toMatchObject([
      { stage: 'Job', field: 'context.image', saved: 'shop:1.4', replayed: 'x' },
    ]);
    expect(status).toBe(1);
    expect(project.read('page.html')).toContain('context.image was');
    expect(await project.testkit(['run', 'tests/old.scenario.yml'])).toMatchObject({ status: 0 });
  });

  it.each([
    [['pipeline.json'], 'Expected an execution, but this is a pipeline'],
    [['saved.json', '--save', 'pipeline.json'], 'testkit did not write it'],
    [['saved.json', '--id', 'other'], 'There is no execution "other"'],
  ])('refuses %j', async (args, message) => {
    const saved = (await runPipeline(chain(build))).toOrcaJson();
    const project = createProject({ 'saved.json': saved, 'pipeline.json': JSON.stringify(chain(build)) });
    expect(await project.testkit(['replay', ...args])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });
});

it("keeps a synthetic stage's option to fail the pipeline later", async () => {
  const stopped = { status: 'STOPPED', startTime: 1000, endTime: 2000 };
  const stages = [
    { ...stopped, id: 'whole', refId: '1', type: 'deploy', name: 'Deploy', context: {} },
    {
      ...stopped,
      id: 'part',
      refId: '1<1',
      type: 'createServerGroup',
      name: 'West',
      parentStageId: 'whole',
      context: { completeOtherBranchesThenFail: true },
    },
  ];
  const execution = {
    ...stopped,
    type: 'PIPELINE',
    id: 'saved',
    application: 'shop',
    name: 'Release',
    status: 'TERMINAL',
    trigger: { type: 'manual' },
    stages,
  };
  const { folder } = createProject({ 'saved.json': JSON.stringify(execution) });
  const saved = readSavedExecution(readItems(`${folder}/saved.json`, 'execution')[0]);
  expect((await replayExecution(saved, {})).differences).toEqual([]);
});
