import { randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { connectToRedis } from './redis-connection.ts';
import {
  type ActiveRun,
  checkFormat,
  type Claim,
  DAMAGED_RUN,
  FORMAT_VERSION,
  overdueAfter,
  PASS_ON_MS,
  type RunStore,
  type RunSummary,
  type StoreSettings,
  StoreUnavailableError,
  UNREADABLE_PROGRESS,
  type Wakeup,
} from './store.ts';

/*
 * Each change to a run is one script, so it is atomic. Under the prefix, `run:KEY` is a run's hash, `active` scores the
 * active runs by when each counts as overdue, and `polled` by when each was last polled. Times are Redis's own, so that
 * replicas whose clocks differ agree on a lease. A hash of format 1 has no checksums until it is next written.
 */
const START = `
local prefix, key, lease, late = ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
local run, active, polled = KEYS[1], KEYS[2], KEYS[3]
local args = { unpack(ARGV, 5) }
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function expect(delay) redis.call('ZADD', active, now + delay + late, key) end
local function hold(owner)
  redis.call('HSET', run, 'owner', owner, 'heldUntil', now + lease)
  redis.call('ZADD', active, now + lease, key)
end
local function save(at)
  redis.call('HSET', run, 'reply', args[at], 'replySum', args[at + 1], 'record', args[at + 2], 'recordSum', args[at + 3])
  redis.call('HDEL', run, 'crashes', 'blamed')
end
local function finish(at)
  redis.call('DEL', run)
  redis.call('HSET', run, 'stageType', args[at], 'reply', args[at + 1], 'replySum', args[at + 2])
  redis.call('PEXPIRE', run, args[at + 3])
  redis.call('ZREM', active, key)
  redis.call('ZREM', polled, key)
end
local function isActive() return redis.call('HEXISTS', run, 'record') == 1 or redis.call('ZSCORE', active, key) end
local function cancelRequested() return redis.call('HEXISTS', run, 'cancel') == 1 end
`;

/**
 * A full Redis refuses a script whose first write may take memory, and lets one go on that has written. This delete
 * keeps active runs moving, since only their ending frees memory.
 */
const EVEN_IF_FULL = `${START}
redis.call('HDEL', run, '')
`;

/** An owner whose lease ran out may still write, until another takes over: its result need not be thrown away. */
const AS_OWNER = `${EVEN_IF_FULL}
if redis.call('HGET', run, 'owner') ~= args[1] then return 'lost' end
`;

const SCRIPTS = {
  /** Returns the format that was there. */
  format: `${EVEN_IF_FULL}
    local found = redis.call('GET', prefix .. ':format')
    if not found or found == '1' then redis.call('SET', prefix .. ':format', args[1]) end
    return found`,

  create: `${START}
    if redis.call('EXISTS', run) == 1 then return 'exists' end
    if redis.call('ZCARD', active) >= tonumber(args[1]) then return 'full' end
    redis.call('HSET', run, 'stageType', args[2])
    save(4)
    expect(args[3])
    redis.call('ZADD', polled, now, key)
    return 'created'`,

  /** The writes may fail, so that a read-only Redis still serves polls. The last restores a lost entry of `active`. */
  summary: `${START}
    local found = redis.call('HMGET', run, 'stageType', 'reply', 'replySum')
    found[4] = isActive() and 1 or 0
    if found[4] == 1 then
      redis.pcall('HDEL', run, '')
      redis.pcall('ZADD', polled, now, key)
      redis.pcall('ZADD', active, 'NX', now, key)
    end
    return found`,

  requestCancel: `${EVEN_IF_FULL}
    if not isActive() then
      if redis.call('EXISTS', run) == 1 then return 'ended' end
      finish(1)
      return 'unknown'
    end
    redis.call('HSET', run, 'cancel', 1)
    if redis.call('HEXISTS', run, 'owner') == 0 then expect(0) end
    return 'requested'`,

  claim: `${EVEN_IF_FULL}
    if not isActive() then return nil end
    local heldUntil, crashes, blamed = unpack(redis.call('HMGET', run, 'heldUntil', 'crashes', 'blamed'))
    if heldUntil and tonumber(heldUntil) > now then return nil end
    crashes = (tonumber(crashes) or 0) + (heldUntil and 1 or 0)
    if crashes > tonumber(args[2]) and not blamed then return crashes end
    if heldUntil then redis.call('HSET', run, 'crashes', crashes) end
    hold(args[1])
    return redis.call('HMGET', run, unpack(args, 3))`,

  renew: `${AS_OWNER}
    hold(args[1])
    return cancelRequested() and 'cancelRequested' or 'held'`,

  save: `${AS_OWNER}
    save(2)
    hold(args[1])
    return 'held'`,

  end: `${AS_OWNER}
    if args[2] == 'true' then redis.call('RENAME', run, prefix .. ':quarantine:' .. key) end
    finish(3)
    return 'held'`,

  release: `${AS_OWNER}
    if args[5] then save(5) end
    redis.call('HDEL', run, 'owner', 'heldUntil')
    if args[4] ~= '' then redis.call('HSET', run, 'passed:' .. args[4], now) end
    local urgent = args[3] == 'false' and cancelRequested()
    expect(urgent and 0 or args[2])
    return urgent and 'cancelRequested' or 'released'`,

  blame: `${EVEN_IF_FULL}
    if not isActive() then return end
    redis.call('HSET', run, 'blamed', args[2])
    if redis.call('HGET', run, 'owner') ~= args[1] then return end
    redis.call('HSET', run, 'heldUntil', now)
    expect(0)`,

  forceEnd: `${EVEN_IF_FULL}
    if not isActive() then return 0 end
    finish(1)
    return 1`,

  sweep: `${EVEN_IF_FULL}
    local overdue = {}
    for _, each in ipairs(redis.call('ZRANGEBYSCORE', active, '-inf', now, 'LIMIT', 0, args[1])) do
      local stageType, cancel, passed = unpack(redis.call('HMGET', run .. each, 'stageType', 'cancel', 'passed:' .. args[2]))
      if not passed or now - passed > ${PASS_ON_MS} then
        redis.call('ZADD', active, now + lease, each)
        table.insert(overdue, { each, stageType, cancel })
      end
    end
    return overdue`,

  unpolled: `${START}
    local keys = {}
    for _, each in ipairs(redis.call('ZRANGEBYSCORE', polled, '-inf', now - args[1], 'LIMIT', 0, args[2])) do
      if redis.call('ZSCORE', active, each) and redis.call('HEXISTS', run .. each, 'cancel') == 0 then
        table.insert(keys, each)
      else
        redis.call('ZREM', polled, each)
      end
    end
    return keys`,

  inspect: `${START}
    return isActive() and redis.call('HMGET', run, unpack(args))`,
} as const;

type Argument = string | number;
type Field = string | null | undefined;
type Commands = Record<`run_${keyof typeof SCRIPTS}`, (...args: Argument[]) => Promise<unknown>>;

const PER_SWEEP = 2000;
const CLAIM_FIELDS = ['record', 'recordSum', 'cancel', 'crashes', 'blamed'];

/** After an outage, the replicas that still hold results or cancels get this long to write them before any takeover. */
const SETTLE_MS = 1500;

const delayUntil = (time: number): number => Math.max(0, Math.round(time - Date.now()));
const runArguments = ({ reply, record }: ActiveRun): Argument[] => [reply, crc32(reply), record, crc32(record)];
const verified = (text: Field, sum: Field): string | undefined =>
  text != null && (sum == null || crc32(text) === Number(sum)) ? text : undefined;

function readClaim([record, sum, cancel, crashes, blamed]: Field[]): Pick<
  Claim,
  'record' | 'cancelRequested' | 'crashes' | 'blamed'
> {
  return {
    record: verified(record, sum),
    cancelRequested: cancel != null,
    crashes: Number(crashes ?? 0),
    blamed: blamed ?? undefined,
  };
}

/** Runs as hashes in Redis, shared by every replica that has the same prefix. */
export async function openRedisStore(url: string, prefix: string, settings: StoreSettings): Promise<RunStore> {
  const { leaseMs, retentionMs, log } = settings;
  const { redis, close } = await connectToRedis(url, log);
  const replica = randomUUID();
  const activeKey = `${prefix}:active`;
  let reconnectedAt = -Infinity;
  redis.on('ready', () => (reconnectedAt = performance.now()));
  for (const [name, lua] of Object.entries(SCRIPTS)) redis.defineCommand(`run_${name}`, { numberOfKeys: 3, lua });

  const endArguments = ({ stageType, reply }: RunSummary): Argument[] => [
    stageType,
    reply,
    crc32(reply),
    Math.ceil(retentionMs),
  ];

  function unavailable(error: unknown): never {
    throw new StoreUnavailableError(redis.status === 'ready' ? error : 'there is no connection to Redis');
  }

  function call<Reply>(script: keyof typeof SCRIPTS, key: string, ...args: Argument[]): Promise<Reply> {
    const common = [`${prefix}:run:${key}`, activeKey, `${prefix}:polled`, prefix, key, leaseMs, overdueAfter(leaseMs)];
    return (redis as unknown as Commands)[`run_${script}`](...common, ...args).catch(unavailable) as Promise<Reply>;
  }

  async function claim(key: string, maxCrashes: number): Promise<Claim | number | undefined> {
    const owner = randomUUID();
    const found = await call<Field[] | number | null>('claim', key, owner, maxCrashes, ...CLAIM_FIELDS);
    if (!Array.isArray(found)) return found ?? undefined;
    return {
      ...readClaim(found),
      renew: () => call('renew', key, owner),
      save: async (run) => (await call('save', key, owner, ...runArguments(run))) !== 'lost',
      end: async (summary, quarantine) =>
        (await call('end', key, owner, String(quarantine), ...endArguments(summary))) !== 'lost',
      release: ({ wakeAt, cancelSeen, run, passOn }) =>
        call(
          'release',
          key,
          owner,
          delayUntil(wakeAt),
          String(cancelSeen),
          passOn ? replica : '',
          ...(run ? runArguments(run) : []),
        ),
      // ioredis writes to its socket before it returns.
      blame: (problem) => void call('blame', key, owner, problem).catch(() => undefined),
    };
  }

  async function summary(key: string): Promise<RunSummary | undefined> {
    const [stageType, text, sum, isActive] = await call<[Field, Field, Field, number]>('summary', key);
    const reply = verified(text, sum);
    if (reply !== undefined) return { stageType: stageType ?? '', reply };
    if (stageType == null && text == null && !isActive) return undefined;
    log.error("The run's status is damaged in Redis.", { runId: key });
    return isActive ? UNREADABLE_PROGRESS : DAMAGED_RUN;
  }

  async function check(): Promise<void> {
    if ((await call('format', '', FORMAT_VERSION)) !== null) return;
    log.error(`Redis has lost the data under "${prefix}", and its runs with it. Check its persistence and eviction.`);
  }

  async function sweep(): Promise<Wakeup[]> {
    await check();
    if (performance.now() - reconnectedAt < SETTLE_MS) return [];
    const overdue = await call<[string, Field, Field][]>('sweep', '', PER_SWEEP, replica);
    return overdue.map(([key, stageType, cancel]) => ({
      key,
      stageType: stageType ?? '',
      at: Date.now(),
      cancel: cancel != null,
    }));
  }

  try {
    checkFormat((await call('format', '', FORMAT_VERSION)) ?? FORMAT_VERSION, `The data under "${prefix}" in Redis`);
  } catch (error) {
    close();
    throw error;
  }

  return {
    shared: true,
    claim,
    summary,
    check,
    sweep,
    create: (key, run, maxActive) =>
      call('create', key, maxActive, run.stageType, delayUntil(run.wakeAt), ...runArguments(run)),
    requestCancel: (key, ifUnknown) => call('requestCancel', key, ...endArguments(ifUnknown)),
    unpolled: (millis) => call('unpolled', '', millis, PER_SWEEP),
    activeKeys: () => redis.zrange(activeKey, 0, -1).catch(unavailable),
    async inspect(key) {
      const found = await call<Field[] | null>(
        'inspect',
        key,
        'stageType',
        'reply',
        'replySum',
        'owner',
        ...CLAIM_FIELDS,
      );
      if (found === null) return undefined;
      const [stageType, reply, sum, owner, ...rest] = found;
      return {
        ...readClaim(rest),
        stageType: stageType ?? '',
        reply: verified(reply, sum) ?? UNREADABLE_PROGRESS.reply,
        claimed: owner != null,
      };
    },
    forceEnd: async (key, ended) => (await call('forceEnd', key, ...endArguments(ended))) === 1,
    countActive: () => redis.zcard(activeKey).catch(unavailable),
    close: async () => close(),
  };
}
