import { TaskResult } from '@org/stage-kit';
import { describe, expect, it, vi } from 'vitest';
import { createProject, STAGE_HOST } from '../../../../test-support/project.ts';
import { BACKENDS } from '../fixtures/backends.ts';
import { PATIENTLY, TOKEN } from '../fixtures/client.ts';
import { embedHost, stageOf } from '../fixtures/embedded-host.ts';

const waiting = stageOf(
  () => TaskResult.running({ message: 'Half\u001b[2J way', context: { job: 7 } }),
  {},
  { backoff: '1h' },
);

describe.each(BACKENDS)('an operator of $name', ({ place }) => {
  it('lists the active runs, and sees the tasks and masked context of one', async () => {
    const host = await embedHost([waiting], await place());
    await host.cancel('ended');
    await host.start(
      'one',
      'a/b',
      { password: 'tulip77', note: TOKEN },
      { execution: { id: 'E1', application: 'shop' } },
    );
    const details = async (key) => (await host.send('GET', `/runs/${key}/details`)).body;
    const context = { job: 7, password: '***', note: '***' };
    await expect
      .poll(() => details('a%2Fb'), PATIENTLY)
      .toMatchObject({ cancelRequested: false, stages: [{ tasks: [{ name: 'work', status: 'RUNNING' }], context }] });
    const listed = { key: 'a/b', stageType: 'one', application: 'shop', executionId: 'E1' };
    expect((await host.send('GET', '/runs')).body).toMatchObject({ runs: [listed] });
    expect(await details('ended')).toMatchObject({ key: 'ended', status: 'CANCELED' });
    expect(await details('unknown')).toEqual({ error: expect.stringContaining('no run') });
  });

  it('ends a run that hangs, which aborts its call and runs no hook', async () => {
    const [hang, cancel] = [vi.fn(() => new Promise(() => {})), vi.fn()];
    const host = await embedHost([stageOf(hang, { cancel })], await place());
    await host.start('one', 'k');
    await expect.poll(() => hang, PATIENTLY).toHaveBeenCalled();
    const end = async (key, body?) => (await host.send('POST', `/runs/${key}/end`, body)).code;
    expect([await end('k', { status: 'SUCCEEDED' }), await end('other')]).toEqual([400, 404]);
    expect([await end('k', { reason: 'Stuck' }), await end('k')]).toEqual([200, 409]);
    await expect.poll(() => hang.mock.lastCall[0].signal.aborted, PATIENTLY).toBe(true);
    await host.host.drain();
    expect(await host.status('k')).toMatchObject({
      status: 'TERMINAL',
      error: expect.stringMatching(/operator.*Stuck/),
    });
    expect(cancel).not.toHaveBeenCalled();
  });
});

it('needs the token for each of these routes', async () => {
  const host = await embedHost([waiting]);
  for (const route of ['GET /runs', 'GET /runs/k/details', 'POST /runs/k/end']) {
    expect((await host.send(...route.split(' '), undefined, { authorization: '' })).code).toBe(401);
  }
});

it('does the same with stage-host runs', async () => {
  const host = await embedHost([waiting]);
  await Promise.all(Array.from({ length: 101 }, (_, n) => host.start('one', `run-${n}`)));
  await expect.poll(async () => (await host.status('run-99')).progress, PATIENTLY).toContain('Half');
  const env = { STAGE_HOST_TOKEN: TOKEN, STAGE_HOST_URL: host.url };
  const runs = (...args) => createProject().run(process.execPath, [STAGE_HOST, 'runs', ...args], { env });

  const table = (await runs('list')).stdout.trimEnd().split('\n');
  expect([table.length, table.at(-1)]).toEqual([
    102,
    expect.stringMatching(/^run-99 +one +unknown +\S+Z +Half \[2J way$/),
  ]);
  expect(JSON.parse((await runs('end', 'run-1', '--status', 'CANCELED')).stdout)).toMatchObject({ status: 'CANCELED' });
  expect(await runs('cancel', 'typo')).toMatchObject({ status: 1, stderr: expect.stringContaining('There is no run') });
});
