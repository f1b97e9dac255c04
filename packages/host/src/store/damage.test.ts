import { cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TaskResult } from '@org/stage-kit';
import { ClassicLevel } from 'classic-level';
import { describe, expect, it, vi } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { HAS_REDIS } from '../fixtures/backends.ts';
import { PATIENTLY } from '../fixtures/client.ts';
import { embedHost, stageOf } from '../fixtures/embedded-host.ts';
import { startRedis } from '../fixtures/redis-server.ts';

const DAMAGED = { status: 'TERMINAL', error: expect.stringContaining('damaged') };
const execute = vi.fn(() => TaskResult.succeeded({ outputs: { image: 'shop:1' } }));
const stage = stageOf(execute);

/** Stores the run `ended`, and `active`, which has not begun. */
async function fill(place) {
  const host = await embedHost([stage], place);
  await host.start('one', 'ended');
  await host.ended('ended');
  await host.host.drain();
  await host.start('one', 'active');
  await host.host.close();
  execute.mockClear();
}

async function filledFolder() {
  const data = createProject().folder;
  await fill({ data });
  return data;
}

async function expectBothRuns(host) {
  for (const key of ['ended', 'active']) expect(await host.ended(key)).toMatchObject({ outputs: { image: 'shop:1' } });
  expect(execute).toHaveBeenCalledOnce();
  expect(host.problems()).toEqual([]);
}

const fileOf = (data, pattern) =>
  join(
    data,
    'runs',
    readdirSync(join(data, 'runs')).find((name) => pattern.test(name)),
  );
const contentsOf = (data) =>
  readdirSync(join(data, 'runs')).map((name) => [name, readFileSync(join(data, 'runs', name), 'hex')]);

/** Opening also turns LevelDB's log into a table. */
async function withLevel(data, change = (_level): unknown => undefined) {
  const level = new ClassicLevel(join(data, 'runs'));
  await level.open();
  const result = await change(level);
  await level.close();
  return result;
}

const edit = (data, key, from, to) =>
  withLevel(data, async (level) => level.put(key, (await level.get(key)).replace(from, to)));

function flipBit(file) {
  const bytes = readFileSync(file);
  bytes[bytes.length >> 1] ^= 1;
  writeFileSync(file, bytes);
}

describe('a data folder', () => {
  it.each([
    ['CURRENT is missing', (data) => rmSync(fileOf(data, /CURRENT/))],
    ['the database is missing', (data) => rmSync(join(data, 'runs'), { recursive: true })],
    ['the log is missing', (data) => rmSync(fileOf(data, /\.log$/))],
    [
      'the log has lost its end',
      (data) => truncateSync(fileOf(data, /\.log$/), readFileSync(fileOf(data, /\.log$/)).length - 1),
    ],
    ['a bit in the log has changed', (data) => flipBit(fileOf(data, /\.log$/))],
    ['a table is cut short', (data) => withLevel(data).then(() => truncateSync(fileOf(data, /\.ldb$/), 300))],
    ['an entry is gone', (data) => withLevel(data, (level) => level.del('ended:ended'))],
    ['its format reads 1', (data) => withLevel(data, (level) => level.put('format', '1'))],
  ])('is refused, and left as it is, when %s', async (name, harm) => {
    const data = await filledFolder();
    await harm(data);
    const read = () => (name === 'the database is missing' ? readdirSync(data) : contentsOf(data));
    const before = read();
    await expect(embedHost([stage], { data })).rejects.toThrow(/is damaged: .*Restore a backup/);
    expect(read()).toEqual(before);
  });

  it('reports a changed result as damage, and serves the other runs', async () => {
    const data = await filledFolder();
    await edit(data, 'ended:ended', 'SUCCEEDED', 'SUCBEEDED');
    const host = await embedHost([stage], { data });
    expect(host.problems()).toMatchObject([{ runId: 'ended' }]);
    expect((await host.start('one', 'ended')).body).toMatchObject(DAMAGED);
    expect(await host.ended('active')).toMatchObject({ status: 'SUCCEEDED' });
  });

  it.each(['record', 'head'])('fails a run whose %s has changed, and keeps its record in quarantine', async (part) => {
    const data = await filledFolder();
    await edit(data, `${part}:active`, 'one', 'two');
    const host = await embedHost([stage], { data });
    expect(await host.ended('active')).toMatchObject(DAMAGED);
    await host.host.close();
    expect(execute).not.toHaveBeenCalled();
    expect(await withLevel(data, (level) => level.get('quarantine:active'))).toContain('StartExecution');
  });

  it('is backed up by copying it, and restored by serving the copy', async () => {
    const data = createProject().folder;
    cpSync(await filledFolder(), data, { recursive: true });
    await expectBothRuns(await embedHost([stage], { data }));
  });
});

describe.runIf(HAS_REDIS)('Redis', () => {
  async function filledRedis() {
    const redis = await startRedis();
    await fill({ redis: redis.url });
    return { ...redis, open: () => embedHost([stage], { redis: redis.url, lease: 1000 }) };
  }

  it('has its damaged runs fail, and keeps the record in quarantine', async () => {
    const { cli, open } = await filledRedis();
    const change = async (key, field, from, to) =>
      cli('hset', key, field, (await cli('hget', key, field)).replace(from, to));
    await change('stage-host:run:ended', 'reply', 'shop:1', 'shop:2');
    await change('stage-host:run:active', 'record', 'unknown', 'unknowm');
    const host = await open();
    for (const key of ['ended', 'active']) expect(await host.ended(key)).toMatchObject(DAMAGED);
    expect(await cli('hget', 'stage-host:quarantine:active', 'record')).toContain('unknowm');
  });

  it.each([
    ['stage-host:run:active', DAMAGED],
    ['stage-host:active', { status: 'SUCCEEDED' }],
  ])('leaves no run stuck when it has evicted %s', async (key, status) => {
    const { cli, open } = await filledRedis();
    await cli('del', key);
    expect(await (await open()).ended('active')).toMatchObject(status);
  });

  it('is reported when it comes back empty', async () => {
    const { cli, open } = await filledRedis();
    const host = await open();
    await cli('flushall');
    await expect.poll(() => host.problems()[0]?.message, PATIENTLY).toContain('Redis has lost the data');
  });

  it('is backed up and restored through an RDB file', async () => {
    const { cli, folder } = await filledRedis();
    await cli('config', 'set', 'repl-diskless-sync-delay', 0);
    await cli('--rdb', 'backup.rdb');
    const restored = await startRedis(['--appendonly', 'no'], { 'dump.rdb': readFileSync(join(folder, 'backup.rdb')) });
    await restored.cli('config', 'set', 'appendonly', 'yes');
    await expectBothRuns(await embedHost([stage], { redis: restored.url, lease: 1000 }));
  });
});
