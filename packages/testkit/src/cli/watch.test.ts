import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createProject, TESTKIT } from '../../../../test-support/project.ts';
import { stageFile } from './fixtures/samples.ts';

test('--watch runs again when an imported module changes or a scenario appears, and outlives a broken file', async () => {
  const project = createProject({
    'stage.ts': `import { word } from './lib/word.ts';\n${stageFile('return TaskResult.succeeded({ outputs: { word } });')}`,
    'lib/word.ts': "export const word = 'first';",
  });
  const child = spawn(process.execPath, [TESTKIT, 'run', 'stage.ts', '--watch'], { cwd: project.folder });
  onTestFinished(() => void child.kill());
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const roundShows = (text: string) => vi.waitFor(() => expect(output.split(text)[1]).toContain('Watching'), 30_000);

  await roundShows('"first"');
  project.write({ 'lib/word.ts': 'export const word = ;' });
  await roundShows('word.ts:1:');
  project.write({ 'lib/word.ts': "export const word = 'second';" });
  await roundShows('"second"');
  project.write({ 'stage.scenario.yml': 'name: newcomer' });
  await roundShows('› newcomer:');

  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([0, null]);
}, 120_000);
