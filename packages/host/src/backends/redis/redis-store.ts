import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import {
  type BackendSettings,
  checkFormat,
  type Claim,
  FORMAT_VERSION,
  type RunStore,
  StoreUnavailableError,
} from '../backend.ts';
import { SCRIPTS } from './scripts.ts';

type Argument = string | number;
type Commands = Record<`run_${keyof typeof SCRIPTS}`, (...args: Argument[]) => Promise<unknown>>;

const OVERDUE_PER_SWEEP = 1000;

const delayUntil = (time: number): number => Math.max(0, Math.round(time - Date.now()));

/** Runs as hashes in Redis, shared by every replica that has the same prefix. */
export async function openRedisStore(redis: Redis, prefix: string, settings: BackendSettings): Promise<RunStore> {
  const { leaseMs } = settings;
  const retentionMs = Math.ceil(settings.retentionMs);
  const [activeKey, formatKey] = [`${prefix}:active`, `${prefix}:format`];
  const runKey = (key: string): string => `${prefix}:run:${key}`;
  for (const [name, lua] of Object.entries(SCRIPTS)) redis.defineCommand(`run_${name}`, { numberOfKeys: 2, lua });

  function unavailable(error: unknown): never {
    throw new StoreUnavailableError(redis.status === 'ready' ? error : 'there is no connection to Redis');
  }

  function call<Reply>(script: keyof typeof SCRIPTS, key: string, ...args: Argument[]): Promise<Reply> {
    const reply = (redis as unknown as Commands)[`run_${script}`](runKey(key), activeKey, key, leaseMs, ...args);
    return reply.catch(unavailable) as Promise<Reply>;
  }

  async function claim(key: string): Promise<Claim | undefined> {
    const owner = randomUUID();
    const found = await call<[string, number] | null>('claim', key, owner);
    if (found === null) return undefined;
    return {
      record: found[0],
      cancelRequested: found[1] === 1,
      renew: () => call('renew', key, owner),
      save: async (run) => (await call('save', key, owner, run.reply, run.record)) !== 'lost',
      end: async (run) => (await call('end', key, owner, run.stageType, run.reply, retentionMs)) !== 'lost',
      async release(wakeAt, cancelSeen) {
        const outcome = await call('release', key, owner, delayUntil(wakeAt), String(cancelSeen));
        return outcome === 'cancelRequested' ? Date.now() : wakeAt;
      },
    };
  }

  /** A write, so that it also fails on a Redis that is out of memory or read-only. */
  async function check(): Promise<void> {
    await redis.set(formatKey, FORMAT_VERSION, 'NX').catch(unavailable);
  }

  await check();
  checkFormat(await redis.get(formatKey).catch(unavailable), `The data under "${prefix}" in Redis`);

  return {
    claim,
    check,
    create: (key, run, maxActive) =>
      call('create', key, maxActive, run.stageType, run.reply, run.record, delayUntil(run.wakeAt)),
    async summary(key) {
      const [stageType, reply] = await redis.hmget(runKey(key), 'stageType', 'reply').catch(unavailable);
      return reply == null ? undefined : { stageType: stageType ?? '', reply };
    },
    requestCancel: (key, { stageType, reply }) => call('requestCancel', key, stageType, reply, retentionMs),
    sweep: () => call('sweep', '', OVERDUE_PER_SWEEP),
    countActive: () => redis.zcard(activeKey).catch(unavailable),
    close: async () => redis.disconnect(),
  };
}
