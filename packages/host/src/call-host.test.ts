import { expect, test, vi } from 'vitest';
import { createProject } from '../../../test-support/project.ts';
import { PATIENTLY, TOKEN } from './fixtures/client.ts';
import { spawnHost } from './fixtures/host-process.ts';

const STAGE = `
import { defineStage, sleep, TaskResult } from '@org/stage-kit';
import { existsSync } from 'node:fs';
export default defineStage({
  type: 'demo',
  tasks: [{
    name: 'work',
    async execute({ context: { how }, log }) {
      log.info('Working');
      await sleep(1);
      while (how === 'spin');
      for (const heap = []; how === 'hoard'; ) heap.push(new Array(1e6).fill(0.5));
      while (how === 'wait' && !existsSync('go')) await sleep(20);
      return TaskResult.succeeded({ outputs: { token: process.env.STAGE_HOST_TOKEN ?? 'none' } });
    },
  }],
});`;

async function startHost(flags: string[] = [], env = {}) {
  const project = createProject({ 'stage.ts': STAGE });
  const host = await spawnHost(project, ['stage.ts', ...flags], env);
  const { url } = host.lines.find(({ msg }) => msg.startsWith('Listening'));
  const headers = { authorization: `Bearer ${TOKEN}` };
  const post = (path: string, body = '', more = {}) => fetch(url + path, { method: 'POST', headers, body, ...more });

  async function call(how: string) {
    const tasks = [{ id: '1', name: 'work', status: 'RUNNING' }];
    const stage = { id: 's', type: 'demo', name: 'Demo', status: 'RUNNING', context: { how }, outputs: {}, tasks };
    const execution = { id: how, stages: [stage] };
    const body = { protocol: 1, call: 'task', now: 0, timeoutMs: 60_000, stageId: 's', execution };
    return (await post(`/calls/${how}`, JSON.stringify(body))).json();
  }
  const starts = (how: string) => host.lines.filter((line) => line.msg === 'Working' && line.execution === how).length;
  const started = (how: string, times = 1) => vi.waitFor(() => expect(starts(how)).toBe(times), PATIENTLY);
  const metrics = async () => (await fetch(`${url}/metrics`, { headers })).text();
  return { ...host, project, post, call, started, metrics };
}

test('with no store, the host serves calls, counts them, and refuses what it should', async () => {
  const host = await startHost(['--max-body-bytes', '2000', '--shutdown-grace', '0s']);
  expect(await host.call('quick')).toMatchObject({ status: 'SUCCEEDED', outputs: { set: { token: 'none' } } });
  const metrics = await host.metrics();
  expect(metrics).toContain('stage_host_calls_total{stage="demo",call="task",outcome="SUCCEEDED"} 1');
  expect(metrics).not.toContain('stage_host_runs_');

  expect((await host.post('/calls/1', '{}', { headers: {} })).status).toBe(401);
  expect((await host.post('/calls/1', 'x'.repeat(2001))).status).toBe(413);
  expect((await host.post('/calls/1', '{')).status).toBe(400);
  expect(await (await host.post('/stages/demo/runs')).text()).toContain('--data or --redis');

  const aborted = host.call('wait');
  await host.started('wait');
  await host.post('/calls/wait/abort');
  expect((await aborted).status).toBe('RUNNING');

  // At SIGTERM a call in flight is handed back to Orca.
  const handedOver = host.call('wait');
  await host.started('wait', 2);
  expect(await host.kill('SIGTERM')).toBe(0);
  expect((await handedOver).status).toBe('RUNNING');
});

test.for([
  ['spin', ['--lease', '2s'], 'Task "work" of stage "Demo" blocked its process for over 2s'],
  ['hoard', ['--lease', '1m'], 'Task "work" of stage "Demo" ended its process'],
] as const)('a call that would %s fails alone, and the host stays up', async ([how, flags, message]) => {
  const host = await startHost([...flags], { NODE_OPTIONS: '--max-old-space-size=128' });
  const innocent = host.call('wait');
  await host.started('wait');
  const guilty = host.call(how);
  await host.started('wait', 2);
  host.project.write({ go: '' });

  expect((await innocent).status).toBe('SUCCEEDED');
  expect((await guilty).error).toContain(message);
  expect((await host.call('quick')).status).toBe('SUCCEEDED');
});
