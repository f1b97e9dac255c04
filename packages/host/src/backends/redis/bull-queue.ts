import { Queue, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { RunQueue } from '../backend.ts';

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
