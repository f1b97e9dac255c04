import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import {
  type BackendSettings,
  checkFormat,
  type Claim,
  FORMAT_VERSION,
  type RunStore,
  StoreUnavailableError,
} from './store.ts';

/*
 * Each change to a run is one script, so it is atomic. KEYS[1] is the run's hash. KEYS[2] is the sorted set of active
 * runs, scored by the time at which each counts as overdue. ARGV[1] is the run's key, ARGV[2] the lease.
 * Times are Redis's own, so that replicas whose clocks differ agree on a lease.
 */

const START = `
local run, active, key, lease = KEYS[1], KEYS[2], ARGV[1], tonumber(ARGV[2])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function expect(delay) redis.call('ZADD', active, now + delay + lease / 2, key) end
local function hold(owner)
  redis.call('HSET', run, 'owner', owner, 'heldUntil', now + lease)
  redis.call('ZADD', active, now + lease, key)
end
local function finish(stageType, reply, retention)
  redis.call('HSET', run, 'stageType', stageType, 'reply', reply)
  redis.call('HDEL', run, 'record', 'owner', 'heldUntil', 'cancel')
  redis.call('PEXPIRE', run, retention)
  redis.call('ZREM', active, key)
end
local function cancelRequested() return redis.call('HEXISTS', run, 'cancel') == 1 end
`;

/** An owner whose lease ran out may still write, until another takes over: its result need not be thrown away. */
const AS_OWNER = `${START}
if redis.call('HGET', run, 'owner') ~= ARGV[3] then return 'lost' end
`;

export const SCRIPTS = {
  create: `${START}
    if redis.call('EXISTS', run) == 1 then return 'exists' end
    if redis.call('ZCARD', active) >= tonumber(ARGV[3]) then return 'full' end
    redis.call('HSET', run, 'stageType', ARGV[4], 'reply', ARGV[5], 'record', ARGV[6])
    expect(ARGV[7])
    return 'created'`,

  requestCancel: `${START}
    if redis.call('EXISTS', run) == 0 then
      finish(ARGV[3], ARGV[4], ARGV[5])
      return 'unknown'
    end
    if redis.call('HEXISTS', run, 'record') == 0 then return 'ended' end
    redis.call('HSET', run, 'cancel', 1)
    if redis.call('HEXISTS', run, 'owner') == 0 then expect(0) end
    return 'requested'`,

  claim: `${START}
    local found = redis.call('HMGET', run, 'record', 'heldUntil')
    if not found[1] then
      redis.call('ZREM', active, key)
      return nil
    end
    if found[2] and tonumber(found[2]) > now then return nil end
    hold(ARGV[3])
    return { found[1], cancelRequested() and 1 or 0 }`,

  renew: `${AS_OWNER}
    hold(ARGV[3])
    return cancelRequested() and 'cancelRequested' or 'held'`,

  save: `${AS_OWNER}
    redis.call('HSET', run, 'reply', ARGV[4], 'record', ARGV[5])
    hold(ARGV[3])
    return 'held'`,

  end: `${AS_OWNER}
    finish(ARGV[4], ARGV[5], ARGV[6])
    return 'held'`,

  release: `${AS_OWNER}
    redis.call('HDEL', run, 'owner', 'heldUntil')
    local urgent = ARGV[5] == 'false' and cancelRequested()
    expect(urgent and 0 or ARGV[4])
    return urgent and 'cancelRequested' or 'held'`,

  sweep: `${START}
    local overdue = redis.call('ZRANGEBYSCORE', active, '-inf', now, 'LIMIT', 0, ARGV[3])
    for _, each in ipairs(overdue) do redis.call('ZADD', active, now + lease, each) end
    return overdue`,
} as const;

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
