import { isIP } from 'node:net';
import { type Logger, UsageError } from '@org/stage-kit';
import { messageOf } from '@org/stage-kit/runtime';
import { Redis, type RedisOptions } from 'ioredis';

/** Well under the 20 seconds after which Orca gives up on a start, so that it gets a 503 and tries again. */
const TIMEOUT_MS = 4000;
const SENTINEL_URL = /^redis(s?)\+sentinel:\/\/(?:(.*)@)?([^/@]+)\/([^/?]+)(?:\/(\d+))?(?:\?(.*))?$/;

const pause = (attempt: number): number => Math.min(attempt * 100, 500);

const OPTIONS = {
  lazyConnect: true,
  // While Redis is down a command fails at once, and is never sent later behind its caller's back.
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  commandTimeout: TIMEOUT_MS,
  connectTimeout: TIMEOUT_MS,
  // A command's timeout keeps the connection. This one drops it, as a primary that has gone silent requires.
  socketTimeout: TIMEOUT_MS,
  retryStrategy: pause,
  // After a failover the old primary is a replica, and its address leads to the new one.
  reconnectOnError: (error) => error.message.includes('READONLY'),
} satisfies RedisOptions;

function badUrl(): UsageError {
  return new UsageError(
    'The Redis URL must look like redis://host:6379, or redis+sentinel://one:26379,two:26379/NAME for Sentinel. ' +
      'Write rediss for TLS.',
  );
}

function viaSentinel(url: string): { redis: Redis; address: string } | undefined {
  const [, tls, login = '', address, name = '', db, query] = SENTINEL_URL.exec(url) ?? [];
  if (address === undefined) return undefined;
  const urls = address.split(',').map((each) => `redis://${login}@${each}`);
  if (!urls.every((each) => URL.canParse(each))) throw badUrl();
  const parts = urls.map((each) => new URL(each));
  const redis = new Redis({
    ...OPTIONS,
    name: decodeURIComponent(name),
    sentinels: parts.map(({ hostname, port }) => ({
      host: hostname.replace(/[[\]]/g, ''),
      port: Number(port || 26379),
    })),
    username: decodeURIComponent(parts[0]?.username ?? '') || undefined,
    password: decodeURIComponent(parts[0]?.password ?? '') || undefined,
    sentinelPassword: new URLSearchParams(query).get('sentinelPassword') ?? undefined,
    db: Number(db ?? 0),
    ...(tls && { tls: {}, sentinelTLS: {}, enableTLSForSentinelMode: true }),
    sentinelCommandTimeout: TIMEOUT_MS / 2,
    // At start, an unreachable Sentinel is an error. Later it is tried for as long as it takes.
    sentinelRetryStrategy: (attempt) => (wasReady ? pause(attempt) : null),
    // Otherwise the old primary of a planned failover takes writes for ten more seconds, and then discards them.
    failoverDetector: true,
  });
  let wasReady = false;
  redis.once('ready', () => (wasReady = true));
  return { redis, address };
}

function direct(url: string): { redis: Redis; address: string } {
  if (!/^rediss?:/i.test(url) || !URL.canParse(url)) throw badUrl();
  const { protocol, hostname, host } = new URL(url);
  // ioredis sends no server name, which a managed Redis needs to choose its certificate.
  const named = protocol === 'rediss:' && !isIP(hostname.replace(/[[\]]/g, ''));
  return { redis: new Redis(url, { ...OPTIONS, ...(named && { tls: { servername: hostname } }) }), address: host };
}

/** Refuses a cluster, and warns of settings that lose runs. A managed Redis may hide any of them. */
async function checkServer(redis: Redis, log: Logger): Promise<void> {
  const info = await redis.info().catch(() => '');
  if (/^cluster_enabled:1/m.test(info)) {
    throw new Error('it is a Redis Cluster, which is not supported. Use a single primary, with or without Sentinel.');
  }
  if (/^redis_mode:sentinel/m.test(info)) throw new Error('it is a Sentinel. Write redis+sentinel://HOST:PORT/NAME.');
  if (/^aof_enabled:0/m.test(info)) {
    log.warn('Redis has no append-only persistence, so a restart of it loses runs. Set "appendonly yes".');
  }
  const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1] ?? 'noeviction';
  if (policy !== 'noeviction') {
    log.warn(`Redis evicts keys when it is full (${policy}), which loses runs. Set "maxmemory-policy noeviction".`);
  }
}

/** Connects to a primary, directly or through Sentinel. The connection re-establishes itself until it is closed. */
export async function connectToRedis(url: string, log: Logger): Promise<{ redis: Redis; close: () => void }> {
  const { redis, address } = viaSentinel(url) ?? direct(url);
  let firstError: unknown;
  redis.on('error', (error) => (firstError ??= error));
  try {
    await redis.connect();
    if (firstError) throw firstError;
    await checkServer(redis, log);
    // ioredis gives up for good when Sentinel announces a failover while it is reconnecting.
    const revive = (): void => void redis.connect().catch(() => undefined);
    return { redis: redis.on('end', revive), close: () => redis.off('end', revive).disconnect() };
  } catch (error) {
    redis.disconnect();
    throw new UsageError(`Cannot use Redis at ${address}: ${messageOf(firstError ?? error)}`);
  }
}
