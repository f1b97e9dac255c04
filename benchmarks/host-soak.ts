/*
 * Kills, restarts and upgrades hosts while runs start, poll and are cancelled, then checks that none was lost.
 *
 *   npm run soak -- embedded|redis [KILLS] [MINUTES]
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Server, startServer, TOKEN } from './http-load.ts';
import { fromRoot } from './measure.ts';

const STARTS_PER_KILL = 4;
const KILLS_PER_UPDATE = 40;
const KILLS_PER_REDIS_RESTART = 20;
const PATIENCE_MS = 10 * 60_000;

const [backend, kills = '500', minutes = 'Infinity'] = process.argv.slice(2);
if ((backend !== 'embedded' && backend !== 'redis') || !(Number(kills) > 0 && Number(minutes) > 0)) {
  console.error('Usage: npm run soak -- embedded|redis [KILLS] [MINUTES]');
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), 'host-soak-'));
const journal = join(folder, 'journal');

/** Each version adds a task. A run that is to be cancelled never ends by itself, so a lost cancel cannot go unseen. */
const stageOfVersion = (version: number): string => `
import { appendFileSync } from 'node:fs';
import { defineStage, sleep, TaskResult } from '@org/stage-kit';
const note = (run, step, key) => appendFileSync(${JSON.stringify(journal)}, JSON.stringify({ run, step, key }) + '\\n');
const task = (name, isDone = () => true) => ({
  name,
  backoff: 500,
  async execute(call) {
    note(call.input.run, name, call.idempotencyKey);
    await sleep(40);
    return isDone(call) ? TaskResult.succeeded({ outputs: { run: call.input.run } }) : TaskResult.running();
  },
});
export default defineStage({
  type: 'soak',
  tasks: [
    task('begin'),
    task('poll', ({ input, attempt }) => !input.endless && attempt > 2),
    ...Array.from({ length: ${version} }, (_, index) => task('added' + index)),
    task('deploy'),
  ],
  cancel: ({ input }) => note(input.run, 'cleanUp'),
});`;

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

const redisPort = await freePort();
let redis: ChildProcess | undefined;

async function startRedis(): Promise<void> {
  const place = ['--port', String(redisPort), '--bind', '127.0.0.1', '--dir', folder];
  const child = spawn('redis-server', [...place, '--save', '', '--appendonly', 'yes', '--appendfsync', 'always']);
  redis = child;
  await new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => String(chunk).includes('Ready to accept') && resolve(undefined));
    child.on('error', reject).on('exit', () => reject(new Error('redis-server ended.')));
  });
}

async function killRedis(): Promise<void> {
  if (redis?.kill('SIGKILL')) await once(redis, 'exit');
}

const replicas: { version: number; server: Server }[] = [];

async function startReplica(index: number, version: number): Promise<void> {
  const stage = join(folder, `stage-${version}.mjs`);
  writeFileSync(stage, stageOfVersion(version));
  const store = redis ? ['--redis', `redis://127.0.0.1:${redisPort}`] : ['--data', join(folder, 'data')];
  const command = fromRoot('packages/host/bin/stage-host.js');
  replicas[index] = { version, server: await startServer([command, 'serve', stage, '--port', '0', ...store]) };
}

interface Response {
  readonly code: number;
  readonly status?: string;
  readonly error?: string;
  readonly outputs?: { run?: string };
}

/** Sends a request to any replica. The code is 0 when there was no response. */
async function send(method: string, path: string, body?: object): Promise<Response> {
  const url = replicas[Math.floor(Math.random() * replicas.length)]?.server.url;
  try {
    const headers = { authorization: `Bearer ${TOKEN}` };
    const response = await fetch(`${url}${path}`, { method, headers, body: body && JSON.stringify(body) });
    return { ...((await response.json()) as object), code: response.status };
  } catch {
    return { code: 0 };
  }
}

async function until(isDone: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  while (!(await isDone())) {
    if (Date.now() > deadline) throw new Error('The hosts made no progress for ten minutes.');
    await sleep(20);
  }
}

const runs = new Map<string, { endless: boolean }>();
const toCancel: string[] = [];
const requests: Promise<void>[] = [];
const counts = { kills: 0, redisRestarts: 0, rollingUpdates: 0, cancels: 0, cancelsInOutage: 0 };

/** As Orca does, this sends a start again until it is accepted. */
function startRun(): void {
  const [run, endless] = [`run-${runs.size}`, runs.size % 3 === 0];
  runs.set(run, { endless });
  const start = (): Promise<Response> => send('POST', '/stages/soak/runs', { key: run, input: { run, endless } });
  requests.push(until(async () => (await start()).code === 202).then(() => void (endless && toCancel.push(run))));
}

/** As Orca does, this sends each cancel once. It is sent to a host that is up, since no host can keep any other. */
async function cancelRuns(keep: number): Promise<Response[]> {
  const cancelled = toCancel.splice(0, Math.max(0, toCancel.length - keep));
  counts.cancels += cancelled.length;
  return Promise.all(cancelled.map((run) => send('POST', `/runs/${run}/cancel`)));
}

async function restartRedis(): Promise<void> {
  await killRedis();
  const kept = toCancel.slice();
  counts.cancelsInOutage += (await cancelRuns(0)).length;
  await sleep(1000);
  await startRedis();
  counts.redisRestarts++;
  // Those cancels are only in memory, so no replica is killed until they are stored.
  for (const run of kept) {
    await until(async () =>
      /"cancelRequested":true|CANCELED/.test(JSON.stringify(await send('GET', `/runs/${run}/details`))),
    );
  }
  for (const { server } of replicas) await until(async () => (await fetch(`${server.url}/readyz`)).ok);
}

async function restart(index: number, signal: NodeJS.Signals, versionsAhead = 0): Promise<void> {
  const replica = replicas[index];
  await replica?.server.stop(signal);
  await startReplica(index, (replica?.version ?? 0) + versionsAhead);
}

async function soak(): Promise<void> {
  const deadline = Date.now() + Number(minutes) * 60_000;
  while (counts.kills < Number(kills) && Date.now() < deadline) {
    const size = statSync(journal).size;
    for (let count = 0; count < STARTS_PER_KILL; count++) startRun();
    await until(() => statSync(journal).size > size);
    await sleep(Math.random() * 300);
    await cancelRuns(3);
    await restart(counts.kills++ % replicas.length, 'SIGKILL');

    // Replicas are updated five kills apart, so that two versions work side by side meanwhile.
    const updated = (counts.kills % KILLS_PER_UPDATE) / 5 - 1;
    if (replicas[updated]) await restart(updated, 'SIGTERM', 1);
    if (updated === replicas.length - 1) counts.rollingUpdates++;
    if (redis && counts.kills % KILLS_PER_REDIS_RESTART === 0) await restartRedis();
    if (counts.kills % 25 === 0) console.log(`${counts.kills} kills, ${runs.size} runs`);
  }
  await Promise.all(requests);
  await cancelRuns(0);
}

interface Call {
  readonly run: string;
  readonly step: string;
  readonly key?: string;
}

function problemOf(run: string, endless: boolean, end: Response, calls: readonly Call[]): string | undefined {
  const steps = calls.map(({ step }) => step).filter((step, index, all) => step !== all[index - 1]);
  const path = steps.join(' ');
  if (end.status !== (endless ? 'CANCELED' : 'SUCCEEDED')) return `ended as ${end.status ?? end.code}: ${end.error}`;
  if (!endless && end.outputs?.run !== run) return 'has the wrong outputs';
  if (!(endless ? /^(begin )?(poll )?cleanUp$|^$/ : /^begin poll (added\d+ )*deploy$/).test(path))
    return `went: ${path}`;
  if (new Set(calls.map(({ step, key }) => `${step} ${key}`)).size !== steps.length)
    return 'changed an idempotency key';
  return undefined;
}

async function findProblems(): Promise<string[]> {
  const ends = new Map<string, Response>();
  for (const run of runs.keys()) {
    await until(async () => {
      const end = await send('GET', `/runs/${run}`);
      ends.set(run, end);
      return end.code === 404 || (end.code === 200 && end.status !== 'RUNNING');
    });
  }
  const calls = readFileSync(journal, 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line) as Call);
  return [...runs].flatMap(([run, { endless }]) => {
    const problem = problemOf(
      run,
      endless,
      ends.get(run) ?? { code: 0 },
      calls.filter((call) => call.run === run),
    );
    return problem ? `${run} ${problem}` : [];
  });
}

try {
  writeFileSync(journal, '');
  if (backend === 'redis') await startRedis();
  for (let index = 0; index < (redis ? 2 : 1); index++) await startReplica(index, 0);
  await soak();
  const problems = await findProblems();
  for (const problem of problems) console.log(problem);
  console.log({ backend, ...counts, runs: runs.size, problems: problems.length });
  process.exitCode = problems.length === 0 ? 0 : 1;
} finally {
  await Promise.all(replicas.map(({ server }) => server.stop('SIGKILL')));
  await killRedis();
  rmSync(folder, { recursive: true, force: true });
}
process.exit();
