import { cpSync, readFileSync } from 'node:fs';
import { ClassicLevel } from 'classic-level';
import { Redis } from 'ioredis';
import { describe, expect, it } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { HAS_REDIS } from '../fixtures/backends.ts';
import { embedHost } from '../fixtures/embedded-host.ts';
import { stored } from '../fixtures/format-1/stage.ts';
import { startRedis } from '../fixtures/redis-server.ts';
import { seal } from './data-folder.ts';

const fixture = (name) => new URL(`../fixtures/format-1/${name}`, import.meta.url);

function storedFolder() {
  const { folder } = createProject();
  cpSync(fixture('data'), folder, { recursive: true });
  return { data: folder };
}

async function send(url, commands) {
  const redis = new Redis(url);
  await redis.pipeline(commands).exec();
  redis.disconnect();
}

async function storedRedis() {
  const { url } = await startRedis();
  await send(url, JSON.parse(readFileSync(fixture('redis.json'), 'utf8')));
  return { redis: url };
}

const PLACES = [
  { name: 'a folder', place: storedFolder },
  ...(HAS_REDIS ? [{ name: 'Redis', place: storedRedis }] : []),
];

describe('data of format version 1', () => {
  it.each(PLACES)('in $name goes on from where each run was', async ({ place }) => {
    const host = await embedHost([stored], await place());
    expect(await host.ended('accepted')).toMatchObject({ status: 'SUCCEEDED', outputs: { polls: 2 } });
    expect(await host.ended('cancelling')).toMatchObject({ status: 'CANCELED' });
    expect(await host.status('ended')).toMatchObject({ status: 'SUCCEEDED', outputs: { polls: 0 } });

    const { outputs } = await host.ended('waiting');
    expect(outputs).toMatchObject({ polls: 2, attempt: 3, keyWasKept: true });
    const logged = (text) => host.lines.filter((line) => line.message === text).map((line) => line.runId);
    expect([logged('Begun'), logged('Stopped')]).toEqual([['accepted'], ['cancelling']]);
  });
});

it('finishes the migration of a folder that was interrupted', async () => {
  const { data } = storedFolder();
  const level = new ClassicLevel(`${data}/runs`);
  await level.put('format', '2 (migrating)');
  await level.put('ended:ended', seal(await level.get('ended:ended')));
  await level.close();
  await (await embedHost([stored], { data })).host.close();
  const host = await embedHost([stored], { data });
  for (const key of ['ended', 'waiting']) expect(await host.ended(key)).toMatchObject({ status: 'SUCCEEDED' });
  expect(host.problems()).toEqual([]);
});

describe('data of a later format', () => {
  it('in a folder is refused, and left as it is', async () => {
    const { data } = storedFolder();
    const level = new ClassicLevel(`${data}/runs`);
    await level.put('format', '3');
    await level.close();
    await expect(embedHost([stored], { data })).rejects.toThrow('has format version 3');
    await level.open();
    expect(await level.get('format')).toBe('3');
    await level.close();
  });

  it.runIf(HAS_REDIS)('in Redis is refused', async () => {
    const { url } = await startRedis();
    await send(url, [['set', 'stage-host:format', '3']]);
    await expect(embedHost([stored], { redis: url })).rejects.toThrow('has format version 3');
  });
});
