import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../test-support/needs.ts';
import { createProject } from '../test-support/project.ts';

const PLUGINS = [
  'packages/chap-plugin',
  'examples/change-freeze',
  'examples/health-gate',
  'examples/prometheus-gate',
  'examples/github-actions',
];

it.each(PLUGINS)('has generated files in %s that match its schemas', async (folder) => {
  const check = ['--prefix', join(ROOT, folder), 'run', 'generate', '--', '--check'];
  const { status, stdout, stderr } = await createProject().run('npm', check);
  expect(status, `${stdout}${stderr}Run: npm run generate --workspace ${folder}`).toBe(0);
});

it('has scenarios that pass with no warning', async () => {
  const folders = ['examples', 'packages/chap-plugin'].map((folder) => join(ROOT, folder));
  const { status, stdout, stderr } = await createProject().testkit(['run', ...folders, '--strict', '--quiet']);
  expect(status, stdout + stderr).toBe(0);
});
