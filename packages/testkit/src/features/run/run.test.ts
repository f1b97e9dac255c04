import { describe, expect, test } from 'vitest';
import { createProject } from '../../../../../test-support/project.ts';
import { ECHO, PIPELINE, stageFile } from '../../cli/fixtures/samples.ts';

test('with --json, standard output is the execution alone, in a folder with nothing installed', async () => {
  const { status, stdout, stderr } = await createProject({ 'stage.ts': ECHO }).testkit([
    'run',
    'stage.ts',
    '--set',
    'count=${1 + 1}',
    '--json',
  ]);
  expect(JSON.parse(stdout)).toMatchObject({ status: 'SUCCEEDED', stages: [{ outputs: { input: { count: 2 } } }] });
  expect({ status, stderr }).toEqual({ status: 0, stderr: 'chatter\n' });
});

test("a task that throws fails the run, and points to the author's line", async () => {
  const { status, stdout } = await createProject({ 'stage.ts': stageFile("throw new Error('No luck.');") }).testkit([
    'run',
    'stage.ts',
  ]);
  expect(stdout).toMatch(/No luck\.\n\s+at stage\.ts:6:13\n\s+6 \| throw new Error/);
  expect(status).toBe(1);
});

test('a failed expectation has its line and a diff, in the terminal and in every report', async () => {
  const project = createProject({
    'stage.ts': ECHO,
    'stage.scenarios.yml':
      'scenarios:\n  - name: fine\n  - name: wrong\n    expect:\n      outputs: { input: { count: 2 } }\n',
  });
  const args = ['run', '.', '--quiet', '--junit', 'out/junit.xml', '--html', 'out/run.html'];
  const { status, stdout } = await project.testkit(args, {
    env: { GITHUB_ACTIONS: 'true', GITHUB_WORKSPACE: project.folder },
  });
  expect(stdout).toMatch(/at stage\.scenarios\.yml:5\n.*expected.*\n[^]*- +"?count"?: 2[^]*\+ +"?count"?: 1/);
  expect(stdout).toMatch(/^::error file=stage\.scenarios\.yml,line=5,title=stage\.ts › wrong::/m);
  expect(stdout).toContain('2 runs: 1 passed, 1 failed');
  expect(project.read('out/junit.xml')).toContain('tests="2" failures="1" errors="0"');
  expect(project.read('out/run.html')).toContain('wrong');
  expect(status).toBe(1);
});

test('--strict fails a run for a warning, unless its scenario expects that', async () => {
  const scenarios = 'scenarios: [{ name: silent }, { name: known, expect: { warnings: [unresolved-expression] } }]';
  const project = createProject({ 'p.yml': PIPELINE, 'p.scenarios.yml': scenarios });
  const { status, stdout } = await project.testkit(['run', 'p.yml', '--strict']);
  expect(stdout).toMatch(/FAIL p\.yml › silent.*\n.*unresolved-expression.*\n\s+at p\.yml:8\n/);
  expect(stdout).toContain('PASS p.yml › known');
  expect(status).toBe(1);
});

test('flags answer judgments and fail stages', async () => {
  const stages = [
    { refId: '1', name: 'Go?', type: 'manualJudgment', judgmentInputs: [{ value: 'ship' }, { value: 'stop' }] },
    { refId: '2', name: 'Sure?', type: 'manualJudgment', requisiteStageRefIds: ['1'], continuePipeline: true },
    { refId: '3', name: 'Test', type: 'jenkins', requisiteStageRefIds: ['2'] },
  ];
  const args = ['run', '-', '--json', '--judge', 'Go?=stop', '--reject', 'Sure?', '--fail', 'Test'];
  const { status, stdout } = await createProject().testkit(args, { input: JSON.stringify({ stages }) });
  expect(JSON.parse(stdout).stages).toMatchObject([
    { status: 'SUCCEEDED', context: { judgmentInput: 'stop' } },
    { status: 'FAILED_CONTINUE' },
    { status: 'TERMINAL' },
  ]);
  expect(status).toBe(1);
});

describe('bad input', () => {
  const BAD: Record<string, [source: string | undefined, message: RegExp]> = {
    missing: [undefined, /No such file/],
    syntax: [stageFile('return (;'), /syntax\.ts:6:\d+/],
    unexported: ['export const stage = 1;', /no default export/],
    input: [stageFile('return TaskResult.succeeded();', 'input: z.object({ url: z.string() }),'), /url: missing/],
    binding: [stageFile('', "services: { db: defineService('db') },"), /db/],
    config: [
      `import { definePlugin, z } from '@org/stage-kit';
       export default definePlugin({ id: 'acme', config: z.object({ url: z.string() }), stages: [{ type: 'a', tasks: [] }] });`,
      /acme\.url/,
    ],
    nothing: [stageFile(''), /"work".*returned nothing/],
    status: [stageFile("return { status: 'DONE' };"), /"work".*DONE/],
    unmocked: [stageFile("await fetch('https://service.test/jobs');"), /GET https:\/\/service\.test\/jobs/],
  };

  test('gets one message for each file and the status 2, and the other files still run', async () => {
    const project = createProject({ 'good.ts': ECHO });
    for (const [name, [source]] of Object.entries(BAD))
      if (source !== undefined) project.write({ [`${name}.ts`]: source });
    const { status, stdout, stderr } = await project.testkit([
      'run',
      ...Object.keys(BAD).map((name) => `${name}.ts`),
      'good.ts',
    ]);
    const messages = stderr.split(/^error: /m).slice(1);
    expect(messages).toEqual(Object.values(BAD).map(([, message]) => expect.stringMatching(message)));
    expect(stderr).not.toMatch(/dist|node:internal/);
    expect(stdout).toContain('10 runs: 1 passed, 9 with bad input');
    expect(status).toBe(2);
  });

  test('includes a task that ends the process, which must not pass for success', async () => {
    const outcome = await createProject({ 'stage.ts': stageFile('process.exit(0);') }).testkit(['run', 'stage.ts']);
    expect(outcome).toMatchObject({ status: 2, stderr: expect.stringContaining('process.exit()') });
  });

  test('includes an unknown flag', async () => {
    expect(await createProject().testkit(['run', 'a.ts', '--strikt'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('--strict'),
    });
  });
});

test('a warning of a templated run has its line in the template or the config', async () => {
  const project = createProject({
    'template.yml':
      "schema: v2\nid: base\npipeline:\n  stages:\n    - { refId: a, type: wait }\n    - { refId: b, type: wait, note: '${one}' }\n",
    'config.yml':
      "schema: v2\ntemplate: { reference: 'spinnaker://base' }\nstages:\n  - { refId: a, type: wait, note: '${two}' }\n",
  });
  const { stdout } = await project.testkit(['run', 'config.yml', '--template', 'template.yml', '--strict']);
  expect(stdout).toContain('template.yml:6');
  expect(stdout).toContain('config.yml:4');
});
