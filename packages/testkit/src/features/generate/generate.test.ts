import { chmodSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { needs } from '../../../../../test-support/needs.ts';
import { createProject } from '../../../../../test-support/project.ts';

const stageFile = (type) => `
import { defineStage, TaskResult, z } from '@org/stage-kit';
export default defineStage({
  type: '${type}',
  input: z.object({ who: z.string() }),
  tasks: [{ name: 'greet', execute: () => TaskResult.succeeded() }],
});`;

const GENERATE = ['generate', 'stage.ts', '--host-url', 'https://stages.example.com', '--out', 'out'];

describe('testkit generate', () => {
  it('writes files in an empty folder, and --check tells when they are stale', async () => {
    const project = createProject({ 'stage.ts': stageFile('greet') });
    const written = await project.testkit(GENERATE, { env: { STAGE_HOST_TOKEN: 'the-real-token' } });
    expect(written).toMatchObject({ status: 0, stderr: '' });
    expect(project.read('out/orca-local.yml')).toContain('Bearer ${STAGE_HOST_TOKEN}');

    project.write({ 'out/greet.stage.json': project.read('out/greet.stage.json').replaceAll('\n', '\r\n') });
    expect(await project.testkit([...GENERATE, '--check'])).toMatchObject({
      status: 0,
      stdout: '4 files up to date\n',
    });

    project.write({ 'stage.ts': stageFile('hello'), 'out/mine.reference.md': 'Mine.' });
    const stale = await project.testkit([...GENERATE, '--check']);
    expect(stale.status).toBe(1);
    expect(stale.stdout).toMatch(
      /orca-local.yml is stale[^]*hello.stage.json is missing[^]*greet.stage.json is left over/,
    );
    expect(project.read('out/orca-local.yml')).not.toContain('hello');

    await project.testkit(GENERATE);
    expect(readdirSync(join(project.folder, 'out')).join(' ')).toBe(
      'hello.input.schema.json hello.reference.md hello.stage.json mine.reference.md orca-local.yml',
    );
  });

  it("writes over nobody's orca-local.yml, and merges into it with its line ends and permissions", async () => {
    const theirs = '# Ours.\r\nuser-configured-url-restrictions:\r\n  reject-localhost: false\r\n';
    const project = createProject({ 'stage.ts': stageFile('greet'), 'out/orca-local.yml': theirs });
    const file = join(project.folder, 'out/orca-local.yml');
    chmodSync(file, 0o600);
    expect(await project.testkit(GENERATE)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Add --merge'),
    });
    expect(readdirSync(join(project.folder, 'out'))).toEqual(['orca-local.yml']);

    const merge = [...GENERATE, '--host-url', 'http://127.0.0.1:8080', '--merge'];
    const { status, stderr } = await project.testkit(merge);
    expect(status).toBe(0);
    expect(stderr).toMatch(/^warning: [^]*rejectVerbatimIps: false\n$/);
    expect(project.read('out/orca-local.yml')).toContain(`${theirs}webhook:\r\n  preconfigured:\r\n`);
    expect(statSync(file).mode & 0o777).toBe(0o600);
    expect((await project.testkit([...merge, '--check'])).status).toBe(0);
  });

  it.runIf(needs('javac', 'mvn'))("checks the release's bytes, and writes over nobody's gate-local.yml", async () => {
    const project = createProject({ 'stage.ts': stageFile('greet'), 'out/gate-local.yml': 'server.port: 8084\n' });
    const plugin = [
      ...GENERATE,
      '--target',
      'plugin',
      '--repository-url',
      'https://plugins.example.com/kit/plugins.json',
    ];
    expect((await project.testkit(plugin)).stderr).toMatch(/gate-local.yml: .*Add --merge/);
    expect(await project.testkit([...plugin, '--merge'])).toMatchObject({ status: 0, stderr: '' });
    expect(project.read('out/gate-local.yml')).toMatch(
      /^server.port: 8084\n[^]*url: https:\/\/plugins.example.com\/kit\/plugins.json\n/,
    );

    project.write({ 'out/stage-kit.zip': project.read('out/stage-kit.zip') });
    expect(await project.testkit([...plugin, '--merge', '--check'])).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/^out.stage-kit.zip is stale\nRun/),
    });
  });
});
