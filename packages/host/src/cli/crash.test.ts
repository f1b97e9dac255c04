import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { needs } from '../../../../test-support/needs.ts';
import { createProject } from '../../../../test-support/project.ts';
import { BACKENDS, HAS_REDIS } from '../fixtures/backends.ts';
import { PATIENTLY } from '../fixtures/client.ts';
import { placeFlags, spawnHost } from '../fixtures/host-process.ts';
import { startRedis } from '../fixtures/redis-server.ts';

const POLLS = 6;
const STEPS = ['begin', ...Array.from({ length: POLLS + 1 }, (_, n) => `poll ${n}`)];
const keysFrom = (prefix, length) => Array.from({ length }, (_, n) => `${prefix}-${n}`);
const start = (host, run) => host.start('journal', run, { run, polls: POLLS });

function journalProject() {
  const stage = readFileSync(new URL('../fixtures/journal-stage.ts', import.meta.url), 'utf8');
  const project = createProject({ 'stage.ts': stage, journal: '' });
  const calls = () =>
    project
      .read('journal')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  return { project, calls };
}

/** Every run ended, went through each step in order, and repeated only a step that another process had begun. */
async function expectEachRanOnce(host, keys, readCalls) {
  for (const run of keys) {
    expect(await host.ended(run)).toMatchObject({ status: 'SUCCEEDED', outputs: { run, done: POLLS } });
  }
  const calls = readCalls();
  for (const run of keys) {
    const own = calls.filter((call) => call.run === run);
    const repeats = own.filter((call, index) => own[index - 1]?.step === call.step);
    expect(own.filter((call) => !repeats.includes(call)).map((call) => call.step)).toEqual(STEPS);
    for (const repeat of repeats) {
      const before = own[own.indexOf(repeat) - 1];
      expect(repeat.key).toBe(before.key);
      expect(repeat.pid).not.toBe(before.pid);
    }
  }
  const begins = calls.filter((call) => call.step === 'begin');
  expect(new Set(begins.map((call) => call.key)).size).toBe(keys.length);
  return calls.length - keys.length * STEPS.length;
}

describe.each(BACKENDS)('a host on $name', ({ place }) => {
  it('loses no run and starts none twice when it is killed 20 times under 200 runs', { timeout: 400_000 }, async () => {
    const { project, calls } = journalProject();
    const args = ['stage.ts', ...placeFlags(await place()), '--lease', '4s'];
    const keys = [];
    let unanswered = [];
    for (let kill = 0; kill < 20; kill++) {
      const host = await spawnHost(project, args);
      const batch = keysFrom(`run-${kill}`, 10);
      keys.push(...batch);
      const size = project.read('journal').length;
      // As in Orca, only a start that got no 202 is sent again.
      const sent = [...unanswered, ...batch].map((run) =>
        start(host, run).then(
          ({ code }) => (code === 202 ? [] : run),
          () => run,
        ),
      );
      // Some kills fall among the starts, and the others among the calls.
      if (kill % 4 === 0) await Promise.race(sent);
      else await expect.poll(() => project.read('journal').length, { ...PATIENTLY, interval: 2 }).toBeGreaterThan(size);
      await sleep(kill % 4 === 0 ? 0 : kill * 7);
      await host.kill();
      unanswered = (await Promise.all(sent)).flat();
    }
    const host = await spawnHost(project, args);
    for (const run of unanswered) expect((await start(host, run)).code).toBe(202);
    const repeats = await expectEachRanOnce(host, keys, calls);
    expect(repeats, 'calls that a kill interrupted').toBeGreaterThan(0);
  });
});

it.runIf(HAS_REDIS)('finishes on one replica the runs of another that is killed for good', async () => {
  const { project, calls } = journalProject();
  const args = ['stage.ts', '--redis', (await startRedis()).url, '--lease', '4s'];
  const [doomed, survivor] = await Promise.all([spawnHost(project, args), spawnHost(project, args)]);
  const keys = keysFrom('run', 60);
  await Promise.all(keys.map((run) => start(doomed, run)));
  await expect.poll(() => calls().at(-1)?.pid, { ...PATIENTLY, interval: 2 }).toBe(doomed.pid);
  await doomed.kill();
  await expectEachRanOnce(survivor, keys, calls);
});

it.runIf(needs('prlimit'))(
  'returns 503 on a full disk, recovers by itself, and loses nothing written since',
  async () => {
    const { project, calls } = journalProject();
    const args = ['stage.ts', '--data', 'data'];
    const host = await spawnHost(project, args);
    const limitFiles = async (size) =>
      expect((await project.run('prlimit', [`--pid=${host.pid}`, `--fsize=${size}:`])).status).toBe(0);
    const keys = ['before'];
    await start(host, 'before');
    await host.ended('before');

    // The limit falls inside the next write, which is torn, as on a disk that fills up.
    const [log] = (await project.run('sh', ['-c', 'cat data/runs/*.log | wc -c'])).stdout.split('\n');
    await limitFiles(Number(log) + 100);
    expect((await start(host, 'refused')).code).toBe(503);
    await limitFiles(1);
    await sleep(1200);
    expect([(await start(host, 'refused')).code, (await host.send('GET', '/readyz')).code]).toEqual([503, 503]);
    expect((await host.send('GET', '/healthz')).code).toBe(200);
    await expect(spawnHost(project, args)).rejects.toThrow('Another stage-host');

    await limitFiles('unlimited');
    await expect.poll(async () => (await host.send('GET', '/readyz')).code, PATIENTLY).toBe(200);
    keys.push('refused', ...keysFrom('after', 5));
    for (const run of keys) expect((await start(host, run)).code).toBe(202);
    await host.kill();
    await expectEachRanOnce(await spawnHost(project, args), keys, calls);
  },
);
