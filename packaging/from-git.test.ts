import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../test-support/needs.ts';
import { canRunOrca } from '../test-support/orca/rig.ts';
import { COUNTDOWN, folderWith, followTutorial, sh } from './fixtures/user.ts';

describe('the last commit, installed from its git URL', () => {
  const folder = folderWith({ 'package.json': '{}', 'stage.ts': COUNTDOWN });
  beforeAll(() => sh(folder, `npm install 'git+file://${ROOT}'`).then(() => undefined));

  it('has commands that run a stage', async () => {
    const execution = JSON.parse(await sh(folder, 'npx testkit run stage.ts --json --html report.html'));
    expect(execution.stages[0].outputs).toEqual({ launched: true });
    expect(await sh(folder, 'npx stage-host serve --help')).toContain('--redis');
  });

  it.runIf(canRunOrca())('takes the tutorial to a real Orca, in a project that stands alone', async () => {
    const project = await followTutorial(folder);
    await sh(project, 'npm run typecheck');
    // As in an image: elsewhere, and without the development tools.
    const image = folderWith();
    await sh(project, `cp -R package.json package-lock.json vendor src '${image}'`);
    expect(await sh(image, 'npm ci --omit=dev --ignore-scripts && npx stage-host serve --help')).toContain('--redis');
    expect(existsSync(join(image, 'node_modules/@org/testkit'))).toBe(false);
  });

  it('starts a project whose tests pass where there was no JDK, and says what `generate` needs', async () => {
    rmSync(
      join(folder, 'node_modules/stage-kit-workspace/node_modules/@org/spinnaker-plugin/dist/stage-kit-orca.jar'),
      { force: true },
    );
    expect(await sh(folder, 'npx testkit init no-jdk 2>&1')).toContain('install JDK 17 and Maven');
    const project = join(folder, 'no-jdk');
    expect(await sh(project, 'npm install && npm test')).toMatch(/Tests +\d+ passed/);
    expect(await sh(project, 'npm run generate 2>&1', { status: 2 })).toContain('install JDK 17 and Maven');
  });
});
