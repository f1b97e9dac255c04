import { UsageError } from '@org/stage-kit';
import { messageOf } from '@org/stage-kit/runtime';
import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { openRedisStore } from './redis-store.ts';
import type { Backend, BackendSettings, RunQueue } from './store.ts';

const NAME = 'wake';
const CLOSE_WAIT_MS = 1000;

/** A lost connection already shows in the store, which reports it once. */
const ignore = (): void => undefined;

/** BullMQ waits for a lost Redis without end, even to close. */
async function briefly(work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([work.catch(ignore), new Promise((resolve) => (timer = setTimeout(resolve, CLOSE_WAIT_MS)))]);
  clearTimeout(timer);
}

/**
 * Wake-ups as delayed BullMQ jobs. Its job locks do not keep two workers apart, since a stalled job is handed out again
 * while its first worker may still be writing: the store's claims do that.
 */
export async function openBullQueue(redis: Redis, prefix: string): Promise<RunQueue> {
  const queue = new Queue<{ key: string }>(NAME, {
    connection: redis,
    prefix,
    streams: { events: { maxLen: 100 } },
    defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
  }).on('error', ignore);
  await queue.waitUntilReady();
  let consumer: { worker: Worker; connection: Redis } | undefined;

  return {
    async wake(key, at) {
      // Equal ids are one job, so a wake-up that came twice does not go on as two. An id may hold no colon.
      const jobId = `${encodeURIComponent(key)}@${Math.round(at)}`;
      await queue.add(NAME, { key }, { jobId, delay: Math.max(0, Math.ceil(at - Date.now())) });
    },
    consume(work, concurrency) {
      const patient = { maxRetriesPerRequest: null, enableOfflineQueue: true, autoResendUnfulfilledCommands: true };
      const connection = redis.duplicate({ ...patient, commandTimeout: undefined, lazyConnect: false });
      const options = { connection: connection.on('error', ignore), prefix, concurrency, runRetryDelay: 1000 };
      const worker = new Worker<{ key: string }>(NAME, (job) => work(job.data.key), options).on('error', ignore);
      consumer = { worker, connection };
    },
    async pause() {
      await consumer?.worker.pause(true);
    },
    async close() {
      await briefly(Promise.all([consumer?.worker.close(redis.status !== 'ready'), queue.close()]));
      void consumer?.worker.disconnect().catch(ignore);
      consumer?.connection.disconnect();
    },
  };
}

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
