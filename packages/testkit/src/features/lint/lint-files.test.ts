import { expect, test } from 'vitest';
import { createProject } from '../../../../../test-support/project.ts';
import { ECHO, PIPELINE } from '../../cli/fixtures/samples.ts';

test('--json lists the findings alone, and the other reports carry the same', async () => {
  const project = createProject({
    'echo.ts': ECHO,
    'p.yml': `${PIPELINE}  - { refId: '2', name: Echo, type: sample, count: many }\n`,
  });
  const args = ['lint', '.', '--plugin', 'echo.ts', '--json', '--github', '--sarif', 'lint.sarif'];
  const { status, stdout, stderr } = await project.testkit(args, { env: { GITHUB_WORKSPACE: project.folder } });
  expect(JSON.parse(stdout)).toEqual([
    {
      file: 'p.yml',
      line: 8,
      rule: 'undeclared-parameter',
      severity: 'warning',
      message: expect.stringContaining('"note"'),
    },
    { file: 'p.yml', line: 9, rule: 'stage-input', severity: 'error', message: expect.stringContaining('count') },
  ]);
  expect(stderr).toMatch(/^::warning file=p\.yml,line=8,.*\n::error file=p\.yml,line=9,/);
  expect(JSON.parse(project.read('lint.sarif')).runs[0].results).toHaveLength(2);
  expect(status).toBe(1);
});

test('warnings can be allowed, but a misspelt rule and a broken file are bad input', async () => {
  const project = createProject({ 'p.yml': PIPELINE, 'broken.json': '{ "stages": [' });
  expect(await project.testkit(['lint', 'p.yml', '--allow-warnings'])).toMatchObject({ status: 0 });
  expect(await project.testkit(['lint', 'p.yml', '--disable', 'shell-variables'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Did you mean "shell-variable"?'),
  });
  expect(await project.testkit(['lint', 'broken.json', 'p.yml'])).toMatchObject({
    status: 2,
    stdout: expect.stringContaining('[undeclared-parameter]'),
    stderr: expect.stringMatching(/^error: broken\.json:1:/),
  });
});

test('testkit.yml turns a rule off and accepts one finding, and the summary counts everything', async () => {
  const stages = (...waits) =>
    JSON.stringify({
      stages: waits.map((refId) => ({ type: 'wait', waitTime: 1, refId: `w${refId}`, requisiteStageRefIds: [refId] })),
    });
  const project = createProject({
    'testkit.yml': `version: 1
lint:
  disable: [undeclared-parameter]
  accept:
    - { rule: broken-ref-id, file: old/a.json, message: '"y"', reason: Retired in May }
    - { rule: cyclic-ref-id, file: old/a.json, reason: Fixed since }`,
    'old/a.json': stages('x', 'y'),
    'p.yml': PIPELINE,
    'package.json': '{}',
    'broken.json': '{ "stages": [',
    'b.jsonnet': "local sponnet = import 'pipeline.libsonnet';",
  });
  const { stdout, stderr } = await project.testkit(['lint', '.', '--sarif', 'out.sarif']);
  expect(stdout.split('\n')).toEqual([
    expect.stringMatching(/"x".*broken-ref-id/),
    '1 error and 0 warnings in 2 pipelines. 1 finding accepted. 2 files checked, 2 skipped, 1 refused.',
    '',
  ]);
  expect(stderr).toMatch(/skipped b\.jsonnet: This is Jsonnet[^]*testkit\.yml:6:7: This entry matches no finding/);
  expect(project.read('out.sarif')).toContain('broken.json');
});

test('a rendered pipeline is read from standard input', async () => {
  const { status, stdout } = await createProject().testkit(['lint', '-'], { input: PIPELINE });
  expect([status, stdout]).toEqual([1, expect.stringMatching(/^-:8:.*undeclared-parameter/)]);
});

test("run skips other tools' scenarios, and counts its files even when none runs", async () => {
  const project = createProject({
    'p.yml': 'stages: [{ refId: 1, type: wait, waitTime: 1 }]',
    'load.scenario.yml': 'scenarios: [{ name: a, flow: [] }]',
    'web/scenarios.json': '[{ "title": "a", "steps": [] }]',
    'web/dinghyfile': '{ {{ module "a" }} }',
  });
  expect((await project.testkit(['run', '.', '--strict'])).stdout).toMatch(
    /1 passed, 1 with bad input\n1 file checked, 2 skipped, 1 refused/,
  );
  expect((await project.testkit(['run', 'web'])).stdout).toContain('0 files checked, 1 skipped, 1 refused.');
});
