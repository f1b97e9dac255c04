import { describe, expect, it } from 'vitest';
import { ROOT } from '../test-support/needs.ts';
import { createProject } from '../test-support/project.ts';
import { COUNTDOWN, succeed } from './fixtures/user.ts';

describe('the last commit', () => {
  it('installs from its git URL, with commands that run a stage', async () => {
    const project = createProject({ 'package.json': '{}', 'stage.ts': COUNTDOWN });
    await succeed(project, `npm install 'git+file://${ROOT}'`);
    const execution = JSON.parse(await succeed(project, 'npx testkit run stage.ts --json --html report.html'));
    expect(execution.stages[0].outputs).toEqual({ launched: true });
    expect(await succeed(project, 'npx stage-host serve --help')).toContain('--redis');
  });

  it('runs the ChAP stage with `npm start` alone, in a fresh clone', async () => {
    const project = createProject();
    expect(await succeed(project, `git clone --quiet '${ROOT}' . && npm start`)).toContain('SUCCEEDED');
  });
});
