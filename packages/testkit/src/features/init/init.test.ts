import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { needs, ROOT, TYPE_DECLARATIONS } from '../../../../../test-support/needs.ts';
import { createProject } from '../../../../../test-support/project.ts';
import { namesFrom } from './init.ts';
import { kitPackages } from './kit-packages.ts';

describe('testkit init', () => {
  it('makes a project that passes the steps of its own workflow', { timeout: 240_000 }, async () => {
    const project = createProject({}, { installed: true });
    expect(await project.testkit(['init', '@acme/smoke-test'])).toMatchObject({ status: 0 });
    const { steps } = parse(project.read('smoke-test/.github/workflows/ci.yml')).jobs.test;
    const [install, ...commands] = steps.flatMap((step) => step.run ?? []);
    expect([install, commands.length]).toEqual(['npm install', 3]);
    // A search must take none of the generated files for a pipeline.
    for (const command of [...commands, 'npx testkit run . --strict']) {
      if (command.includes('typecheck') && !needs(TYPE_DECLARATIONS)) continue;
      const { status, stdout, stderr } = await project.run('sh', ['-c', `cd smoke-test && ${command}`]);
      expect(status, stdout + stderr).toBe(0);
    }
  });

  it("works with nothing installed, keeps a repository's README, and writes over nothing", async () => {
    const project = createProject({ 'README.md': 'Ours.' });
    expect((await project.testkit(['init', 'gate', '--out', '.', '--target', 'webhook'])).status).toBe(0);
    expect(project.read('README.md')).toBe('Ours.');
    expect(readdirSync(join(project.folder, 'generated'))).toContain('orca-local.yml');

    const again = await project.testkit(['init', '.']);
    expect(again).toMatchObject({ status: 2, stderr: expect.stringContaining('already there') });
    expect(project.read('src/stage.ts')).toContain("type: 'gate'");
  });

  it('links to a checkout, and says that CI will not find it', () => {
    const { folder } = createProject();
    const { ranges, note } = kitPackages(folder, folder);
    expect(resolve(folder, ranges['@org/host'].replace('file:', ''))).toBe(join(ROOT, 'packages/host'));
    expect(note).toContain('CI workflow');
  });

  it('gives the project its own copy of every package where they came as tarballs', () => {
    const { folder } = createProject({ 'package.json': '{ "devDependencies": { "@org/testkit": "file:../t.tgz" } }' });
    const { ranges, toPack, note } = kitPackages(join(folder, 'gate'), folder);
    expect(ranges['@org/core']).toMatch(/^file:vendor\/org-core-[\d.]+\.tgz$/);
    expect(toPack).toContain(join(ROOT, 'packages/spinnaker-plugin'));
    expect(note).toBeUndefined();
  });

  it.each(['smoke-test', 'SmokeTest', 'smoke_test', 'Smoke test'])('reads the name %j', (name) => {
    expect(namesFrom(name)).toEqual({
      packageName: 'smoke-test',
      id: 'smoke-test',
      type: 'smokeTest',
      label: 'Smoke test',
    });
  });

  it.each(['', '../up', "it's", '1st', 'a'.repeat(61), 'deploy'])('refuses the name %j', (name) => {
    expect(() => namesFrom(name)).toThrow(/cannot name a plugin|Orca already has/);
  });
});
