import { UsageError } from '@org/stage-kit';
import { messageOf } from '@org/stage-kit/runtime';
import { Redis } from 'ioredis';
import type { Backend, BackendSettings } from '../backend.ts';
import { openBullQueue } from './bull-queue.ts';
import { openRedisStore } from './redis-store.ts';

/** Well under the 20 seconds after which Orca gives up on a start, so that it gets a 503 and tries again. */
const COMMAND_TIMEOUT_MS = 4000;

async function connect(url: string): Promise<Redis> {
  const address = URL.canParse(url) ? new URL(url) : undefined;
  if (address?.protocol !== 'redis:' && address?.protocol !== 'rediss:') {
    throw new UsageError('The Redis URL must look like redis://host:6379, or rediss://host:6379 for TLS.');
  }
  const redis = new Redis(url, {
    lazyConnect: true,
    // While Redis is away a command fails at once, and is never sent later behind its caller's back.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    commandTimeout: COMMAND_TIMEOUT_MS,
    retryStrategy: (attempt) => Math.min(attempt * 100, 1000),
    // After a failover the old primary is a replica, and its name leads to the new one.
    reconnectOnError: (error) => error.message.startsWith('READONLY'),
  });
  let firstError: unknown;
  redis.on('error', (error) => (firstError ??= error));
  try {
    await redis.connect();
    if (firstError) throw firstError;
    return redis;
  } catch (error) {
    redis.disconnect();
    throw new UsageError(`Cannot use Redis at ${address.host}: ${messageOf(firstError ?? error)}`);
  }
}

/** Redis for the runs and BullMQ for their wake-ups, shared by any number of replicas. */
export async function openRedisBackend(url: string, prefix: string, settings: BackendSettings): Promise<Backend> {
  const redis = await connect(url);
  try {
    return { store: await openRedisStore(redis, prefix, settings), queue: await openBullQueue(redis, prefix) };
  } catch (error) {
    redis.disconnect();
    throw error;
  }
}
