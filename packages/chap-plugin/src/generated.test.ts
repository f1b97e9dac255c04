import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../../../test-support/needs.ts';
import { createProject } from '../../../test-support/project.ts';

it('has generated files that match its schemas', async () => {
  const folder = join(ROOT, 'packages/chap-plugin');
  const { status, stdout, stderr } = await createProject().run('npm', [
    '--prefix',
    folder,
    'run',
    'generate',
    '--',
    '--check',
  ]);
  expect(status, `${stdout}${stderr}Run npm run generate in ${folder}.`).toBe(0);
});
