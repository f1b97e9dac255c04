import { delimiter, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../../../../../test-support/needs.ts';
import { createProject } from '../../../../../../test-support/project.ts';
import { choice, judgment, pipeline, step, when } from './fixtures/pipelines.ts';

const env = { PATH: [join(ROOT, 'node_modules/.bin'), process.env.PATH].join(delimiter) };
const ODD = `it's "$HOME"`;
const RELEASE = pipeline(
  [
    judgment('Approve', 'plain', ODD),
    step("Tom's test", {
      continuePipeline: true,
      ...when(`#judgment('Approve') != 'plain' && parameters.env == 'a b'`),
    }),
    step('Deploy', when("parameters.given == 'yes'")),
  ],
  [choice('env', 'dev', 'a b')],
);

describe('testkit check of a pipeline', () => {
  it.each([
    ['its plain run', {}],
    ['a scenario', { 'my release.scenarios.yml': 'scenarios: [{ name: the usual }, { name: another }]' }],
  ])('gives a command that reproduces a finding from %s', async (_start, files) => {
    const project = createProject({ 'my release.json': JSON.stringify(RELEASE), ...files });
    const { status, stdout } = await project.testkit(['check', 'my release.json', '--param', 'given=yes', '--json']);
    const { findings } = JSON.parse(stdout);
    expect([status, findings]).toMatchObject([1, [{ kind: 'ignored-failure', file: 'my release.json' }]]);

    const again = await project.run('sh', ['-c', `${findings[0].reproduce} --json`], { env });
    const { stages, ...execution } = JSON.parse(again.stdout);
    expect(execution.status).toBe('SUCCEEDED');
    expect(stages.map((stage) => stage.status)).toEqual(['SUCCEEDED', 'FAILED_CONTINUE', 'SUCCEEDED']);
    expect(stages[0].context.judgmentInput).toBe(ODD);
  });

  it('finds nothing in the example pipelines', async () => {
    const { status, stdout } = await createProject().testkit(['check', join(ROOT, 'examples/pipelines'), '--json']);
    expect(JSON.parse(stdout)).toMatchObject({ findings: [], complete: true });
    expect(status).toBe(0);
  });
});

describe('testkit run --coverage', () => {
  it('counts the stages and branches of each pipeline, and the tasks of each stage', async () => {
    const project = createProject({
      'release.json': JSON.stringify(RELEASE),
      'release.scenarios.yml':
        'scenarios: [{ name: plain }, { name: stopped, judgments: { Approve: stop }, expect: { status: TERMINAL } }]',
      'two.ts': `
        import { defineStage, TaskResult } from '@org/stage-kit';
        const task = (name) => ({ name, execute: () => TaskResult.terminal() });
        export default defineStage({ type: 'two', tasks: [task('first'), task('second')] });`,
      'two.scenario.yml': 'expect: { status: TERMINAL }',
    });
    const { status, stdout } = await project.testkit(['run', '.', '--coverage', '--quiet']);
    const text = stdout.replace(/ +/g, ' ');
    expect(text).toContain('Coverage of release.json: 1 of 3 stages, 5 of 11 branches');
    expect(text).toContain(`✓ Approve ✓ "plain" ✗ "${ODD}" ✓ stop`);
    expect(text).toContain('✗ Deploy ✗ condition true ✓ condition false');
    expect(text).toContain('Coverage of two.ts: 1 of 2 tasks, 1 of 4 branches');
    expect(status).toBe(0);
  });
});
