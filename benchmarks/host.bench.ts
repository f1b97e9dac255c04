import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { load, type Server, startServer, TOKEN } from './http-load.ts';
import { type Benchmark, type Figure, fromRoot, median } from './measure.ts';

const RUNS = 10_000;
const BATCH = 1000;
const POLLS = 20_000;
const ROUNDS = 5;

const STAGE = `
import { defineStage, TaskResult, z } from '@org/stage-kit';
export default defineStage({
  type: 'waiting',
  input: z.object({ minutes: z.number() }),
  tasks: [{ name: 'wait', backoff: '1h', timeout: '1d', execute: () => TaskResult.running({ context: { id: 7 } }) }],
});`;

const BARE_SERVER = `
const server = require('node:http').createServer((request, response) => {
  const body = JSON.stringify({ status: 'RUNNING', progress: 'Running wait', outputs: {} });
  response.writeHead(200, { 'content-type': 'application/json', 'content-length': body.length }).end(body);
});
server.listen(0, '127.0.0.1', () => console.log(JSON.stringify({ url: 'http://127.0.0.1:' + server.address().port })));`;

const [POLLERS, SERVICE_MS, BACKOFF_MS, WINDOW_MS] = [2000, 300, 2000, 5 * 2300];

const POLLING_STAGE = `
import { defineStage, sleep, TaskResult } from '@org/stage-kit';
export default defineStage({
  type: 'polling',
  tasks: [{ name: 'poll', backoff: ${BACKOFF_MS}, execute: () => sleep(${SERVICE_MS}).then(() => TaskResult.running()) }],
});`;

async function metric(host: Server, name: string): Promise<number> {
  const reply = await fetch(`${host.url}/metrics`, { headers: { authorization: `Bearer ${TOKEN}` } });
  const line = (await reply.text()).split('\n').find((each) => each.startsWith(name));
  return Number(line?.split(' ').at(-1) ?? 0);
}

/** Starts a batch of runs, waits until each has had its first call, and returns the host's CPU milliseconds for one. */
async function startBatch(host: Server, first: number): Promise<number> {
  const before = await metric(host, 'process_cpu_seconds_total');
  await load(host, BATCH, 202, (index) => ({
    path: '/stages/waiting/runs',
    body: JSON.stringify({ key: `run-${first + index}`, input: { minutes: '30' } }),
  }));
  while ((await metric(host, 'stage_host_call_duration_seconds_count')) < first + BATCH) await sleep(50);
  return (((await metric(host, 'process_cpu_seconds_total')) - before) * 1000) / BATCH;
}

async function measureRuns(host: Server): Promise<Figure[]> {
  const costs: number[] = [];
  for (let first = 0; first < RUNS; first += BATCH) costs.push(await startBatch(host, first));
  const megabytes = (await metric(host, 'process_resident_memory_bytes')) / 1e6;
  // The first batch also pays for compiling the code, which would flatter the ratio.
  const [early, late] = [costs[1] ?? NaN, costs.at(-1) ?? NaN];
  return [
    {
      name: 'Memory of a host with 10,000 waiting runs',
      value: megabytes,
      unit: 'MB',
      target: { atMost: 300 },
      detail: `resident, with ${await metric(host, 'stage_host_runs_active')} active runs in the embedded store`,
    },
    {
      name: 'Cost of a run near 10,000 runs, against near 1,000',
      value: late / early,
      target: { atMost: 1.25 },
      detail: `CPU ms to accept and begin a run, by the thousand: ${costs.map((cost) => cost.toFixed(2)).join(' ')}`,
    },
  ];
}

async function measurePolls(host: Server, bare: Server): Promise<Figure> {
  const poll = (server: Server): Promise<number> =>
    load(server, POLLS, 200, (index) => ({ path: `/runs/run-${index % RUNS}` }));
  const rounds: { hosted: number; plain: number }[] = [];
  for (let round = 0; round <= ROUNDS; round++) rounds.push({ hosted: await poll(host), plain: await poll(bare) });
  const hosted = median(rounds.slice(1).map((round) => round.hosted));
  const plain = median(rounds.slice(1).map((round) => round.plain));
  return {
    name: 'Rate of status polls, against a bare node:http server',
    value: hosted / plain,
    target: { atLeast: 0.6 },
    detail: `${Math.round(hosted)} and ${Math.round(plain)} requests a second, over 10,000 runs`,
  };
}

/** A run that is never late makes one call in each `SERVICE_MS + BACKOFF_MS`. */
async function measureDueCalls(host: Server): Promise<Figure> {
  await load(host, POLLERS, 202, (index) => ({
    path: '/stages/polling/runs',
    body: JSON.stringify({ key: `run-${index}` }),
  }));
  // The starts come in one burst, which takes a few rounds to spread out.
  await sleep(WINDOW_MS);
  const read = async (): Promise<[number, number, number]> => [
    await metric(host, 'stage_host_call_duration_seconds_count'),
    performance.now(),
    await metric(host, 'process_cpu_seconds_total'),
  ];
  const before = await read();
  await sleep(WINDOW_MS);
  const [calls = 0, millis = 0, cpu = 0] = (await read()).map((value, index) => value - (before[index] ?? 0));
  const due = (POLLERS * millis) / (SERVICE_MS + BACKOFF_MS);
  return {
    name: 'Due calls made, with 2,000 runs that poll a 300 ms service',
    value: (calls / due) * 100,
    unit: '%',
    target: { atLeast: 95 },
    detail: `${calls} of ${Math.round(due)} calls, at ${((cpu * 1000) / calls).toFixed(2)} ms of CPU each`,
  };
}

const benchmark: Benchmark = async () => {
  const folder = mkdtempSync(join(tmpdir(), 'host-bench-'));
  const servers: Server[] = [];
  async function serve(name: string, source: string): Promise<Server> {
    const stage = join(folder, `${name}.ts`);
    writeFileSync(stage, source);
    const command = fromRoot('packages/host/bin/stage-host.js');
    const host = await startServer([command, 'serve', stage, '--port', '0', '--data', join(folder, name)]);
    servers.push(host);
    return host;
  }

  try {
    const host = await serve('waiting', STAGE);
    const bare = await startServer(['-e', BARE_SERVER]);
    servers.push(bare);
    const figures = await measureRuns(host);
    return [await measurePolls(host, bare), ...figures, await measureDueCalls(await serve('polling', POLLING_STAGE))];
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
    rmSync(folder, { recursive: true, force: true });
  }
};

export default benchmark;
