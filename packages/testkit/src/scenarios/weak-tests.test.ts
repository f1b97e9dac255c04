import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { defineRestClient, defineStage, sleep, TaskResult, timeout, z } from '@org/stage-kit';
import { describe, expect, it } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { findSkippedScenarios, loadScenarios, scenariosFor } from './load-scenarios.ts';
import { runScenario } from './run-scenario.ts';

const api = defineRestClient({ deploy: { method: 'POST', path: '/deploy' } })({ baseUrl: 'https://deploy.test' });

const stageThat = (work, outputs = { greeting: 'hi' }, more = {}) =>
  defineStage({
    type: 'greet',
    tasks: [{ name: 'greet', execute: async () => (await work(), TaskResult.succeeded({ outputs })) }],
    ...more,
  });
const idle = stageThat(() => undefined);
const deploys = stageThat(() => api.deploy());

async function warningsOf(scenario) {
  const { run, failures } = await runScenario(scenario);
  expect(failures).toEqual([]);
  return run.warnings.map(({ kind, message }) => `${kind}: ${message}`).join('\n');
}

const STAGE = `import { defineStage, TaskResult } from '@org/stage-kit';
export default defineStage({
  type: 'greet',
  tasks: [{ name: 'greet', execute: () => TaskResult.succeeded({ outputs: { greeting: 'hi' } }) }],
});`;

describe('work that a task does not await', () => {
  const http = { 'POST /deploy': { delay: '1s' } };

  it.each([
    ['a request', () => void api.deploy().catch(String), /the request POST https:\/\/deploy.test\/deploy/, http],
    ['a fetch', () => void fetch('https://deploy.test/deploy?key=k', { method: 'POST' }), /\/deploy, so/, http],
    [
      'a fetch that a mock ends at once',
      () => void fetch('https://deploy.test/a'),
      /GET/,
      { 'GET /a': { status: 500 } },
    ],
    ['a sleep', () => void sleep('5m'), /awaiting a sleep/],
    ['a timer', () => void setTimeout(String, 200), /a real timer/],
    ['a timer from a promise', () => void delay(200), /a real timer/],
  ])('is a warning: %s', async (_name, work, message, routes) => {
    const warnings = await warningsOf({ run: stageThat(work), http: routes });
    expect(warnings).toMatch(/^unawaited-work: Task "greet"/);
    expect(warnings).toMatch(message);
  });

  it.each([
    ['an awaited request', () => api.deploy(), http],
    ['a request that timed out', () => timeout('10ms', () => api.deploy()).catch(String), http],
    ['a sleep that timed out', () => timeout('1s', () => sleep('5m')).catch(String)],
    ['an awaited timer', () => new Promise((resolve) => setTimeout(resolve, 1))],
    ['a cleared timer', () => clearTimeout(setTimeout(String, 60_000))],
    ['a timer that holds no process', () => void setTimeout(String, 60_000).unref()],
  ])('is not: %s', async (_name, work, routes) => {
    expect(await warningsOf({ run: stageThat(work), http: routes })).toBe('');
  });

  it('fails its run in every report when it rejects', async () => {
    const project = createProject({
      'stage.ts': STAGE.replace('execute: () =>', 'execute: () => void Promise.reject(new Error("lost")) ??'),
    });
    const { status, stdout } = await project.testkit(['run', 'stage.ts', '--junit', 'a.xml', '--html', 'a.html']);
    expect([status, stdout]).toEqual([1, expect.stringMatching(/^FAIL stage.ts/m)]);
    expect(project.read('a.xml')).toMatch(/<failure message="A promise that nothing awaited was rejected: lost"/);
    expect(project.read('a.html')).toMatch(/"passed":false,"problems":\[\{"message":"A promise/);
  });
});

describe('declared outputs', () => {
  const shape = { id: z.string(), url: z.string().optional(), tries: z.number().default(1) };

  it.each([
    [z.object(shape), { id: 'a' }, /^$/],
    [z.object(shape), { id: 'a', artifacts: [] }, /^$/],
    [z.looseObject(shape), { id: 'a', other: 1 }, /^$/],
    [z.object(shape), { id: 'a', URL: 'b' }, /^output-schema: .*"URL".*Did you mean "url"/],
    [z.object(shape), { url: 'b' }, /^output-schema: .*without the required output "id"/],
  ])('are held to their schema: case %#', async (outputs, written, warnings) => {
    expect(await warningsOf({ run: stageThat(String, written, { outputs }) })).toMatch(warnings);
  });

  it("are owed by a task's own schema, and by no stage that fails", async () => {
    const stage = (execute) => defineStage({ type: 'a', tasks: [{ name: 'a', outputs: z.object(shape), execute }] });
    expect(await warningsOf({ run: stage(() => TaskResult.succeeded()) })).toMatch(/required output "id"/);
    expect(await warningsOf({ run: stage(() => TaskResult.terminal()), expect: { status: 'TERMINAL' } })).toBe('');
  });
});

describe('a scenario', () => {
  const stageEnabled = { type: 'expression', expression: 'false' };
  const skips = { stages: [{ type: 'manualJudgment', name: 'Approve', stageEnabled }] };
  const http = { 'POST /deploy': {} };

  it.each([
    [{ run: idle, http }, /^unused-mock: No request reached the mock "POST \/deploy"/],
    [{ run: deploys, http: { 'POST /deploy': [{}, { status: 503 }] } }, /^unused-mock: The failure in reply 2/],
    [{ run: skips, stubs: { Approve: { error: 'No' } } }, /^unused-mock: The failure in stubs.Approve never/],
    [{ run: skips, judgments: { Approve: 'stop' } }, /^unused-mock: The failure in judgments.Approve never/],
    [{ run: idle, events: [{ at: '5m', action: 'cancel' }] }, /^unused-event: The cancel at 5m .* already ended/],
    [{ run: idle, events: [{ at: '5m', action: 'patch', context: { a: 1 } }] }, /^unused-event: The patch at 5m/],
    [{ run: idle, events: [{ at: '5m', action: 'pause' }], stopAt: '1m' }, /^unused-event: .* after stopAt/],
    [{ run: idle, expect: { outputs: {} } }, /^weak-expectation: expect.outputs matches anything/],
    [{ run: idle, expect: { duration: { min: 0 } } }, /^weak-expectation: expect.duration matches anything/],
    [{ run: idle, expect: { stages: { greet: {} } } }, /^weak-expectation: expect.stages.greet matches anything/],
    [{ run: idle, expect: { requests: {} } }, /^weak-expectation: expect.requests matches anything/],
    [{ run: deploys, http, expect: { requests: { 'POST /deploy': { headers: {} } } } }, /headers matches anything/],
    [{ run: deploys, http, expect: { requests: { 'POST /deploy': { headers: { 'a:1': null } } } } }, /with a space/],
    [{ run: idle, expect: { outputs: { greting: null } } }, /^weak-expectation: .* the run has "greeting"/],
    [{ run: deploys, http, expect: { requests: { 'POST /deplyo': 0 } } }, /^weak-expectation: .*mean "POST \/deploy"/],
  ])('that checks nothing gets a warning: case %#', async (scenario, warning) => {
    expect(await warningsOf(scenario)).toMatch(warning);
  });

  it.each([
    { run: idle, http: { 'POST /jobs/:id': {} }, expect: { requests: { 'POST https://a.test/jobs/7': 0 } } },
    { run: deploys, http: { 'POST /deploy': [{}, { body: 'done' }] } },
    { run: skips, judgments: { Approve: 'stop' }, expect: { stages: { Approve: 'SKIPPED' } } },
    { run: idle, events: [{ at: '5m', action: 'restart' }] },
    { run: idle, expect: { outputs: { greeting: 'hi', farewell: null }, duration: { max: '1m' } } },
  ])('that checks something gets none: case %#', async (scenario) => {
    expect(await warningsOf(scenario)).toBe('');
  });

  it('is warned of a key with no value, but not of a null or of a mock that it shares', async () => {
    const { folder } = createProject({
      'a.yml': `http: { POST /deploy: {} }
scenarios:
  - expect: { outputs: { greeting:bye } }
  - expect: { outputs: { farewell } }
  - expect:
      context:
        farewell:
  - expect: { outputs: { farewell: null, other: ~ } }`,
    });
    const scenarios = await loadScenarios(join(folder, 'a.yml'));
    expect(await Promise.all(scenarios.map((scenario) => warningsOf({ ...scenario, run: idle })))).toEqual([
      expect.stringMatching(/"greeting:bye" .* with a space\.$/),
      expect.stringMatching(/"farewell" .* has no value/),
      expect.stringMatching(/"farewell" .* has no value/),
      '',
    ]);
  });

  it('fails when the error is another than the one expected', async () => {
    const run = stageThat(() => Promise.reject(new Error('No capacity')));
    expect((await runScenario({ run, expect: { error: 'capacity' } })).passed).toBe(true);
    expect((await runScenario({ run, expect: { error: 'quota' } })).failures).toMatchObject([
      { path: ['expect', 'error'], actual: 'No capacity' },
    ]);
  });
});

describe('a scenario that would not be run', () => {
  const SCENARIO = 'expect: { outputs: { greeting: bye } }';
  const skippedAmong = (files) =>
    findSkippedScenarios(join(createProject({ 'stage.ts': STAGE, ...files }).folder, 'stage.ts'));

  it.each(['stage.senario.yml', 'stage-scenario.yml', 'stage.test.yml', 'scenario.yml', 'scenarios/a.yml'])(
    'is named: %s',
    async (name) => expect(await skippedAmong({ [name]: SCENARIO })).toEqual([expect.stringContaining(name)]),
  );

  it.each([
    ['scenario', { 'stage.ts': `${STAGE}\nexport const scenario = { name: 'a' };` }],
    ['myScenarios', { 'stage.ts': `${STAGE}\nexport const myScenarios = [{ name: 'a' }];` }],
    [
      'more',
      {
        'stage.scenarios.ts': `import { defineScenarios } from '@org/testkit';
          export default defineScenarios([{}]);
          export const more = defineScenarios([{}]);`,
      },
    ],
  ])('is named: the export %s', async (name, files) => {
    expect(await skippedAmong(files)).toEqual([expect.stringContaining(`exports "${name}"`)]);
  });

  it("is not another file's, one that names its own, or other data", async () => {
    const others = { 'other.ts': STAGE, 'other.scenario.yml': SCENARIO, 'stage.config.yml': 'a: 1' };
    expect(await skippedAmong({ ...others, 'scenario.yml': `run: other.ts\n${SCENARIO}` })).toEqual([]);
  });

  it('is run when it lies deeper in NAME.scenarios/', async () => {
    const { folder } = createProject({ 'stage.ts': STAGE, 'stage.scenarios/eu/bye.yml': SCENARIO });
    expect(await scenariosFor(join(folder, 'stage.ts'))).toMatchObject([{ name: 'bye' }]);
    expect(await loadScenarios(join(folder, 'stage.scenarios/eu/bye.yml'))).toMatchObject([
      { run: join(folder, 'stage.ts') },
    ]);
  });

  it('fails --strict', async () => {
    const project = createProject({ 'stage.ts': STAGE, 'scenario.yml': SCENARIO });
    expect(await project.testkit(['run', 'stage.ts', '--strict'])).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('skipped-scenario: scenario.yml looks like a scenario'),
    });
  });
});
