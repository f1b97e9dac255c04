import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { TaskResult } from '@org/stage-kit';
import { describe, expect, it, onTestFinished } from 'vitest';
import { HAS_REDIS } from '../fixtures/backends.ts';
import { PATIENTLY } from '../fixtures/client.ts';
import { embedHost, stageOf } from '../fixtures/embedded-host.ts';
import { freePort } from '../fixtures/free-port.ts';
import { startRedis } from '../fixtures/redis-server.ts';

/** A stage that polls until `finish` is called. */
function gated() {
  let done = false;
  const execute = ({ input }) => (done && !input.endless ? TaskResult.succeeded() : TaskResult.running());
  return { stage: stageOf(execute, {}, { backoff: 200 }), finish: () => (done = true) };
}

async function startPair() {
  const primary = await startRedis(['--repl-diskless-sync-delay', '0']);
  const replica = await startRedis(['--replicaof', '127.0.0.1', `${primary.port}`]);
  await expect.poll(() => replica.cli('info', 'replication'), PATIENTLY).toContain('link_status:up');
  const replicated = (key) => expect.poll(() => replica.cli('exists', `stage-host:run:${key}`), PATIENTLY).toBe('1');
  return { primary, replica, replicated };
}

describe.runIf(HAS_REDIS)('a host on Redis', () => {
  it('drops the connection to a primary that has gone silent, and finds the new one at its address', async () => {
    const { primary, replica, replicated } = await startPair();
    let target = primary;
    const address = createServer((near) => {
      const far = connect(target.port, '127.0.0.1');
      for (const socket of [near, far])
        socket.on('error', () => undefined).on('close', () => (near.destroy(), far.destroy()));
      near.pipe(far).pipe(near);
    }).listen(0, '127.0.0.1');
    await once(address, 'listening');
    onTestFinished(() => void address.close());
    const { stage, finish } = gated();
    const host = await embedHost([stage], { redis: `redis://127.0.0.1:${address.address().port}`, lease: 2000 });
    await host.start('one', 'k');
    await replicated('k');
    primary.freeze();
    await replica.cli('replicaof', 'no', 'one');
    target = replica;
    finish();
    expect(await host.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
  });

  it('follows a failover through Sentinel, past a Sentinel that is down', async () => {
    const { primary, replica, replicated } = await startPair();
    const sentinel = await startRedis(['--sentinel'], {
      'redis.conf': `sentinel monitor runs 127.0.0.1 ${primary.port} 1`,
    });
    const { stage, finish } = gated();
    const redis = `redis+sentinel://127.0.0.1:${await freePort()},127.0.0.1:${sentinel.port}/runs`;
    const host = await embedHost([stage], { redis, lease: 2000 });
    await host.start('one', 'k');
    await replicated('k');
    await expect.poll(() => sentinel.cli('sentinel', 'failover', 'runs'), PATIENTLY).toBe('OK');
    await expect.poll(() => replica.cli('role'), PATIENTLY).toMatch(/^master/);
    await primary.kill();
    finish();
    expect(await host.ended('k')).toMatchObject({ status: 'SUCCEEDED' });
    await expect(embedHost([stage], { redis: redis.replace('/runs', '/typo') })).rejects.toThrow('Cannot use Redis at');
    await expect(embedHost([stage], { redis: sentinel.url })).rejects.toThrow('redis+sentinel://');
  });

  it('that is full refuses starts, but opens, and ends and cancels its runs', async () => {
    const redis = await startRedis();
    const { stage, finish } = gated();
    const first = await embedHost([stage], { redis: redis.url });
    await first.start('one', 'k');
    await first.start('one', 'endless', { endless: true });
    await redis.cli('config', 'set', 'maxmemory', 1);
    await first.host.close();
    const host = await embedHost([stage], { redis: redis.url });
    finish();
    const responses = [await host.start('one', 'new'), await host.cancel('endless'), await host.send('GET', '/readyz')];
    expect(responses.map(({ code }) => code)).toEqual([503, 202, 200]);
    expect([(await host.ended('k')).status, (await host.ended('endless')).status]).toEqual(['SUCCEEDED', 'CANCELED']);
  });

  it('warns of settings that lose runs', async () => {
    const { url } = await startRedis(['--appendonly', 'no', '--maxmemory-policy', 'allkeys-lru']);
    const messages = (await embedHost([gated().stage], { redis: url })).problems().map(({ message }) => message);
    expect(messages).toEqual([expect.stringContaining('appendonly yes'), expect.stringContaining('noeviction')]);
  });

  it('refuses a cluster', async () => {
    const { url } = await startRedis(['--cluster-enabled', 'yes', '--cluster-port', `${await freePort()}`]);
    await expect(embedHost([gated().stage], { redis: url })).rejects.toThrow('Redis Cluster, which is not supported');
  });
});
