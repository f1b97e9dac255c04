import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { needs, ROOT } from '../../../../test-support/needs.ts';
import { createProject, STAGE_HOST } from '../../../../test-support/project.ts';
import { PATIENTLY, TOKEN } from '../fixtures/client.ts';
import { freePort } from '../fixtures/free-port.ts';
import { spawnHost } from '../fixtures/host-process.ts';
import { serveCommand } from './serve-command.ts';

const PLUGIN = `
import { execSync } from 'node:child_process';
import { definePlugin, defineStage, TaskResult, z } from '@org/stage-kit';
const stage = (type, execute) => defineStage({ type, tasks: [{ name: 'work', execute }] });
export default definePlugin({
  id: 'demo',
  config: z.object({ on: z.boolean().optional() }),
  enabledBy: 'on',
  stages: [
    stage('fine', () => TaskResult.succeeded()),
    stage('quitter', () => process.exit(1)),
    stage('slow', async ({ clock, log }) => (log.info('Begun'), await clock.sleep(700), TaskResult.succeeded())),
    stage('spinner', async () => { await new Promise((resolve) => setTimeout(resolve)); for (;;) await null; }),
    stage('hog', async ({ clock }) => { await clock.sleep(1); for (const kept = []; ; ) kept.push(Array.from({ length: 1e4 }, String)); }),
    stage('chatty', ({ log }) => { execSync('true', { stdio: 'inherit' }); for (let n = 0; n < 80; n++) log.info('x'.repeat(1e5)); return TaskResult.succeeded(); }),
    defineStage({ type: 'straggler', tasks: [{ name: 'work', backoff: '3s', execute() { setTimeout(() => { for (;;); }, 300); return TaskResult.running(); } }] }),
    defineStage({ type: 'planner', tasks() { for (;;); } }),
    stage('careless', async ({ clock }) => {
      console.log('The token is %s', process.env.STAGE_HOST_TOKEN);
      console.dir({ dir: process.env.STAGE_HOST_TOKEN });
      process.stderr.write('Written ' + process.env.STAGE_HOST_TOKEN);
      Promise.reject(new Error('Rejected'));
      setTimeout(() => { throw new Error('Thrown'); });
      await clock.sleep(50);
      return TaskResult.succeeded();
    }),
  ],
});`;
const ARGS = ['plugin.ts', '--data', 'data', '--config-set', 'demo.on=true'];
const newProject = () => createProject({ 'plugin.ts': PLUGIN });

describe('stage-host serve', () => {
  it('listens on loopback, and takes both tokens from the environment', async () => {
    const host = await spawnHost(newProject(), ARGS, { STAGE_HOST_SECOND_TOKEN: 'second-token\n' });
    expect(host.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    const reply = await host.send('POST', '/stages/fine/runs', { key: 'k' }, { authorization: 'Bearer second-token' });
    expect(reply.code).toBe(202);
    expect(await host.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
  });

  it("outlives a stage's stray errors, and logs them and its console under its run", async () => {
    const host = await spawnHost(newProject(), ARGS);
    await host.start('careless', 'k', {}, { execution: { id: 'E1' } });
    expect(await host.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
    for (const text of ['Rejected', 'Thrown', 'The token is ***', "dir: '***'", 'Written ***']) {
      const line = { msg: expect.stringContaining(text), runId: 'k', executionId: 'E1' };
      await expect.poll(() => host.lines, PATIENTLY).toContainEqual(expect.objectContaining(line));
    }
    expect((await host.send('GET', '/metrics')).text).toContain('stage_host_stray_errors_total 2');
    await host.start('quitter', 'q');
    expect(await host.ended('q')).toMatchObject({ status: 'TERMINAL', error: expect.stringContaining('process.exit') });
  });

  it.each([
    ['spinner', '3s', 'Task "work" (execute)', 'blocked the host'],
    ['straggler', '3s', 'Task "work" (execute)', 'blocked the host'],
    ['planner', '3s', 'Stage "planner"', 'blocked the host'],
    ['hog', '5m', 'Task "work" (execute)', "exhausted the host's memory"],
  ])('exits once over a %s, and then fails that run by name', async (type, lease, name, problem) => {
    const project = newProject();
    const serve = () => spawnHost(project, [...ARGS, '--lease', lease], { NODE_OPTIONS: '--max-old-space-size=200' });
    const first = await serve();
    await first.start('slow', 'innocent');
    await first.start(type, 'k').catch(() => 'The host may exit before it responds.');
    expect(await first.exited).toBe(70);
    expect(first.lines.at(-1)).toMatchObject({ level: 'error', runId: 'k', msg: expect.stringContaining(problem) });
    const second = await serve();
    expect((await second.ended('k')).error).toContain(`${name} ${problem}`);
    expect(await second.ended('innocent')).toMatchObject({ status: 'SUCCEEDED' });
  });

  it('keeps working while nobody reads its log, and then says how many lines it dropped', async () => {
    const host = await spawnHost(newProject(), ARGS);
    host.stdout.pause();
    await host.start('chatty', 'k');
    expect(await host.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
    host.stdout.resume();
    await expect.poll(() => host.lines.at(-1).dropped, PATIENTLY).toBeGreaterThan(0);
  });

  it('serves polls while it shuts down, finishes the call in flight, and exits with 0', async () => {
    const project = newProject();
    const host = await spawnHost(project, [...ARGS, '--shutdown-delay', '3s', '--shutdown-grace', '30s']);
    await host.start('slow', 'k');
    await expect.poll(() => host.lines.some((line) => line.msg === 'Begun'), PATIENTLY).toBe(true);
    const exited = host.kill('SIGTERM');
    await expect.poll(async () => (await host.send('GET', '/readyz')).code, PATIENTLY).toBe(503);
    expect(await host.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
    expect(await exited).toBe(0);
  });

  it.runIf(needs('promtool'))('has metrics that Prometheus accepts', async () => {
    const project = newProject();
    const host = await spawnHost(project, ARGS);
    await host.start('fine', 'k');
    await host.ended('k');
    const { text } = await host.send('GET', '/metrics');
    expect(text).toContain('stage_host_runs_ended_total{stage="fine",status="SUCCEEDED"} 1');
    expect(text).toContain('stage_host_http_requests_total{route="start",code="202"} 1');
    expect(text).toContain('stage_host_runs_active 0');
    expect(await project.run('promtool', ['check', 'metrics'], { input: text })).toMatchObject({ status: 0 });
    const page = readFileSync(join(ROOT, 'docs/host.md'), 'utf8');
    for (const [, name] of text.matchAll(/^# TYPE (stage_host_\w+)/gm)) expect(page).toContain(name);
  });

  it('has each of its flags in the docs', () => {
    const page = readFileSync(join(ROOT, 'docs/host.md'), 'utf8');
    expect(serveCommand().options.filter(({ long }) => !page.includes(`\`${long} `))).toEqual([]);
  });
});

describe('stage-host serve refuses to start', () => {
  async function expectRefusal(project, args, cause, token = TOKEN) {
    const options = { env: { STAGE_HOST_TOKEN: token } };
    const { status, stderr } = await project.run(
      process.execPath,
      [STAGE_HOST, 'serve', '--port', '0', ...args],
      options,
    );
    expect(stderr).toContain(cause);
    expect(stderr).not.toMatch(/^\s+at |hunter2/m);
    expect(status).toBe(2);
  }

  it('without a token', () => expectRefusal(newProject(), ARGS, 'STAGE_HOST_TOKEN', ' '));

  it.each([
    [['missing.ts', '--data', 'data'], 'missing.ts'],
    [['plugin.ts', '--data', 'data'], 'demo.on'],
    [['plugin.ts'], 'demo.on'],
    [[...ARGS, '--data', 'plugin.ts'], 'Cannot open the data folder'],
    [[...ARGS, '--port', '70000'], '65535'],
    [[...ARGS, '--retention', 'soon'], 'The retention is "soon"'],
    [[...ARGS, '--public-url', 'stages.example.com'], 'The public URL'],
    [[...ARGS, '--trust-proxy', '10.0.0.0/33'], '10.0.0.0/33'],
    [[...ARGS, '--tls-client-auth', 'need'], 'cert'],
  ])('with %j', (args, cause) => expectRefusal(newProject(), args, cause));

  it('when Redis is not there, without showing its password', async () => {
    await expectRefusal(
      newProject(),
      [...ARGS, '--redis', `redis://:hunter2@127.0.0.1:${await freePort()}`],
      'Redis at',
    );
  });

  it("on another's folder or port, and leaves that one working", async () => {
    const project = newProject();
    const first = await spawnHost(project, ARGS);
    await expectRefusal(project, ARGS, 'Another stage-host is using the data folder data');
    await expectRefusal(project, [...ARGS, '--data', 'other', '--port', new URL(first.url).port], 'the port is in use');
    await first.start('fine', 'k');
    expect(await first.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
  });
});
