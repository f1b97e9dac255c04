import { describe, expect, it } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { chain, countdown, stageThat } from '../harness/fixtures/stages.ts';
import { loadScenarios, runScenario } from '../index.ts';
import { scenariosFor } from './load-scenarios.ts';
import { scenarioJsonSchema } from './scenario-schema.ts';

const PIPELINE = JSON.stringify(
  chain(
    { type: 'manualJudgment', name: 'Approve', judgmentInputs: [{ value: 'no' }, { value: 'yes' }] },
    { type: 'upsertLoadBalancer', name: 'Deploy' },
  ),
);
const STAGE = `export default { type: 'echo', tasks: [{ name: 'echo', execute: ({ input }) => ({ status: 'SUCCEEDED', outputs: input }) }] };`;

async function load(text, name = 'deploy.scenario.yml', others = {}) {
  const { folder } = createProject({ 'deploy.json': PIPELINE, 'echo.ts': STAGE, [name]: text, ...others });
  return loadScenarios(`${folder}/${name}`);
}

const run = async (...file) => runScenario((await load(...file))[0]);

describe('a scenario file', () => {
  it('runs the file that it is saved beside', async () => {
    const result = await run(
      'judgments: {Approve: yes}\nexpect: {stages: {Approve: {context: {judgmentInput: "yes"}}}}',
    );
    expect(result).toMatchObject({ passed: true, scenario: { name: 'deploy' } });
  });

  it('finds paths from its own folder', async () => {
    const result = await run(
      'run: ../deploy.json\nstubs: {Deploy: {duration: 1m}}\nexpect: {duration: {min: 1m}}',
      'tests/any.yml',
    );
    expect(result.failures).toEqual([]);
  });

  it('shares the keys beside its list, merging maps', async () => {
    const scenarios = await load(
      'parameters: {a: x, b: x}\nseed: 1\nscenarios:\n- {name: one, parameters: {b: z}, seed: 2}\n- {}',
    );
    expect(scenarios).toMatchObject([
      { name: 'one', parameters: { a: 'x', b: 'z' }, seed: 2 },
      { name: 'deploy 2', parameters: { a: 'x', b: 'x' }, seed: 1 },
    ]);
  });

  it('keeps parameters as they were typed, and a double in a context', async () => {
    const [{ parameters }] = await load('parameters: {version: 1.10, country: no, count: 3, dry: true}');
    expect(parameters).toEqual({ version: '1.10', country: 'no', count: 3, dry: true });
    const result = await run(
      'context: {ratio: 2.0, text: "is ${ratio}"}\nexpect: {outputs: {ratio: 2.0, text: is 2.0}}',
      'echo.scenario.yml',
    );
    expect(result.failures).toEqual([]);
  });

  it.each([
    ['name: a\nexpct: {}', ':2:1: Unknown key "expct". Did you mean "expect"?'],
    [
      'scenarios:\n- name: a\n- stubs:\n    Deploy:\n      output: {}',
      ':5:7: Unknown key "output". Did you mean "outputs"?',
    ],
    [
      'expect:\n  stages:\n    Deploy: SUCEEDED',
      ':3:5: expect.stages.Deploy: "SUCEEDED" is not allowed. Did you mean "SUCCEEDED"?',
    ],
    ['expect:\n  stages:\n    Deploy: {stats: SKIPPED}', ':3:14: Unknown key "stats"'],
    ['expect:\n  stages:\n    Depoy: SKIPPED', ':3:5: The run has no stage "Depoy". Did you mean "Deploy"?'],
    ['stubs:\n  Depoy: {}\nscenarios:\n- stubs: {Deploy: {}}', /:2:3: .*Did you mean "Deploy"/],
    ['judgments:\n  Approve: maybe', /:2:3: .*maybe/],
    ['events:\n- at: 1m\n  action: restart\n  stage: Depoy', /:4:3: .*Did you mean "Deploy"/],
    ['http:\n  jobs: {}', ':2:3: "jobs" is not a route'],
    ['http:\n  GET /jobs: 200', ':2:3: http["GET /jobs"]: expected a map or a list.'],
    ['http:\n  GET /jobs:\n  - {}\n  - {staus: 500}', ':4:6: Unknown key "staus"'],
    ['context: {a: 1}', ':1:1: "context" is for the run of a stage, but this runs a pipeline.'],
    ['expect:\n  context: {}', ':2:3: A pipeline has no context.'],
    ['name: a\nversion: 2\nnovelty: 1', ':2:1: This is version 2 of the format'],
    ['', 'A scenario is a map'],
    ['[]', 'The list of scenarios is empty.'],
  ])('refuses %j with its line', async (text, message) => {
    await expect(run(text)).rejects.toThrow(message);
  });

  it('must say what to run when it is beside nothing', async () => {
    await expect(run('name: lost', 'lost.scenario.yml')).rejects.toThrow('does not say what to run');
  });

  it('gives lines in TypeScript too', async () => {
    const text = (key) =>
      `export default [\n  { name: 'one', expect: {} },\n  { name: 'two',\n    expect: { ${key}: 'TERMINAL' } },\n];`;
    await expect(load(text('stats'), 'echo.scenarios.ts')).rejects.toThrow(':4:15: Unknown key "stats"');
    const [, second] = await load(text('status'), 'echo.scenarios.ts');
    expect((await runScenario(second)).failures).toMatchObject([{ line: 4 }]);
  });
});

it('finds the scenarios that a file exports or has beside it, and not those of its neighbours', async () => {
  const { folder } = createProject({
    'echo.ts': `${STAGE}\nexport const scenarios = [{ name: 'exported' }];`,
    'echo.scenario.json': '{"name": "json"}',
    'echo.slow.scenario.yml': 'name: slow',
    'echo.scenarios/deep.yml': 'seed: 1',
    'echo.eu.ts': STAGE,
    'echo.eu.scenario.yml': 'name: neighbour',
  });
  const scenarios = await scenariosFor(`${folder}/echo.ts`);
  expect(scenarios.map((each) => each.name)).toEqual(['exported', 'json', 'deep', 'slow']);
  expect(new Set(scenarios.map((each) => each.run))).toEqual(new Set([`${folder}/echo.ts`]));
});

describe('expectations', () => {
  const failuresOf = async (stage, expected, more) =>
    (await runScenario({ run: stage, expect: expected, ...more })).failures;
  const messagesOf = async (...given) => (await failuresOf(...given)).map((failure) => failure.message);
  const report = stageThat(() => ({ id: 7, tags: ['a', 'b'], owner: { name: 'ada', team: 'x' } }));
  const broken = stageThat(() => Promise.reject(new Error('Out of disk')));

  it('need only part of a map, but all of a list', async () => {
    expect(
      await failuresOf(report, { outputs: { result: { owner: { name: /^a/ }, id: expect.any(Number), gone: null } } }),
    ).toEqual([]);
    const [failure] = await failuresOf(report, { outputs: { result: { id: 7, tags: ['a'], owner: { name: 'bob' } } } });
    expect(failure.diff.split('\n')).toEqual([
      '  result:',
      '    id: 7',
      '    tags:',
      '      [0]: "a"',
      '+     [1]: "b"',
      '    owner:',
      '-     name: "bob"',
      '+     name: "ada"',
    ]);
  });

  it('are of success by default, unless an error is expected', async () => {
    expect(await messagesOf(broken, {})).toEqual(['The run: status is TERMINAL, expected SUCCEEDED.']);
    expect(await messagesOf(broken, { error: 'disk' })).toEqual([]);
    expect(await messagesOf(report, { error: 'disk' })).toEqual([
      'The run: there is no error, expected one that contains "disk".',
    ]);
  });

  it('are not met by a failure that is a mistake in the test', async () => {
    const messages = await messagesOf(countdown, { status: 'TERMINAL' }, { context: { from: 'many' } });
    expect(messages).toEqual([expect.stringContaining('by a mistake: The input')]);
  });

  it('hold times, warnings and near names', async () => {
    const expected = {
      duration: { max: '2m' },
      outputs: { lanched: true },
      stages: { countdown: { startsAt: '1s' } },
      warnings: ['parameter'],
    };
    expect(await messagesOf(countdown, expected)).toEqual([
      'The run: outputs.lanched is absent, expected true. Did you mean "launched"?',
      'The run: duration is 3m, expected at most 2m.',
      'Stage "countdown": startsAt is 0s, expected 1s.',
      'The run: warnings are none, expected parameter.',
    ]);
  });

  it('hold requests', async () => {
    const pipeline = chain({
      type: 'webhook',
      name: 'Hook',
      url: 'https://ci.test/jobs',
      method: 'POST',
      payload: { a: 1 },
    });
    const requests = {
      'POST /jobs': { times: 1, body: { a: 2 }, headers: { 'X-Id': null } },
      'GET /jobs': {},
      'DELETE /jobs': 0,
    };
    expect(await messagesOf(pipeline, { requests }, { http: { 'POST /jobs': {} } })).toEqual([
      'POST /jobs: the body of request 1 is not as expected.',
      'GET /jobs: 0 requests, expected at least 1. The run asked for POST https://ci.test/jobs.',
    ]);
  });
});

it('ships the JSON Schema that the checks are made from', async () => {
  await expect(`${JSON.stringify(scenarioJsonSchema(), null, 2)}\n`).toMatchFileSnapshot('../../scenario.schema.json');
});
