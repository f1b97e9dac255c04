import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { createProject } from '../test-support/project.ts';
import { COUNTDOWN, packAll, succeed } from './fixtures/user.ts';

const PIPELINE = {
  name: 'Launch',
  stages: [
    { refId: '1', type: 'countdown', name: 'Count', from: '${1 + 1}' },
    { refId: '2', type: 'noop', name: 'Tell', requisiteStageRefIds: ['1'], said: '${launched}' },
  ],
};

let tarballs;
beforeAll(() => {
  const folder = mkdtempSync(join(tmpdir(), 'tarballs-'));
  tarballs = packAll(folder);
  return () => rmSync(folder, { recursive: true });
});

async function install(names, files = {}) {
  const project = createProject({ 'package.json': '{}', ...files });
  await succeed(project, `npm install ${names.map((name) => tarballs[name]).join(' ')}`);
  return project;
}

async function startHost(project) {
  const args = ['serve', 'stage.ts', '--port', '0', '--data', 'data'];
  const env = { ...process.env, STAGE_HOST_TOKEN: 'a-token-for-this-test-only' };
  const host = spawn('node_modules/.bin/stage-host', args, {
    cwd: project.folder,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(host, 'exit');
  onTestFinished(() => (host.kill(), exited));
  for await (const line of createInterface(host.stdout)) {
    const [url] = /http:\/\/[\w.]+:\d+/.exec(line) ?? [];
    const headers = { authorization: `Bearer ${env.STAGE_HOST_TOKEN}`, 'content-type': 'application/json' };
    if (url) return (path, options) => fetch(url + path, { headers, ...options });
  }
  throw new Error('The host ended before it listened.');
}

describe('the packed packages, installed in an empty folder', () => {
  it('run a stage, a pipeline, a plugin by its name, a report and the host', async () => {
    const files = {
      'stage.ts': COUNTDOWN,
      'pipeline.json': JSON.stringify(PIPELINE),
      'freeze.yml': 'freeze.windows: []',
    };
    const project = await install(Object.keys(tarballs), files);
    const run = async (args) => JSON.parse(await succeed(project, `npx testkit run --json ${args}`));

    expect((await run("stage.ts --set 'from=${1 + 1}'")).stages[0].outputs).toEqual({ launched: true });
    expect((await run('pipeline.json --plugin stage.ts --html report.html')).stages[1].context.said).toBe(true);
    expect(project.read('report.html')).toContain('Expression console');
    expect(await run('@org/change-freeze-plugin --config freeze.yml')).toMatchObject({
      status: 'SUCCEEDED',
      stages: [{ type: 'changeFreeze' }],
    });

    const send = await startHost(project);
    const body = JSON.stringify({ key: 'one', input: { from: '2' } });
    expect((await send('/stages/countdown/runs', { method: 'POST', body })).status).toBe(202);
    await expect
      .poll(async () => (await send('/runs/one')).json(), { timeout: 30_000 })
      .toMatchObject({ status: 'SUCCEEDED', outputs: { launched: true } });
  });

  it('start a project whose own tests pass', async () => {
    const project = await install(Object.keys(tarballs));
    await succeed(project, 'npx testkit init my-gate');
    const output = await succeed(project, `cd my-gate && npm install ${Object.values(tarballs).join(' ')} && npm test`);
    expect(output).toMatch(/Tests +\d+ passed/);
  });

  it('bring no test tool, server or native code with @org/stage-kit', async () => {
    const project = await install(['@org/core', '@org/stage-kit'], { 'stage.mjs': COUNTDOWN });
    expect(
      await succeed(project, `node -e "import('./stage.mjs').then((stage) => console.log(stage.default.type))"`),
    ).toBe('countdown\n');

    const { packages } = JSON.parse(project.read('package-lock.json'));
    const unwanted = /\/(vitest|nock|jiti|hono|bullmq|ioredis|classic-level|commander|pino|testkit|host|engine)$/;
    expect(Object.keys(packages).filter((path) => unwanted.test(path) || packages[path].hasInstallScript)).toEqual([]);
    const installed = readdirSync(join(project.folder, 'node_modules'), { recursive: true });
    expect(installed.filter((file) => /\.(node|gyp)$/.test(file))).toEqual([]);
  });
});
