import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  canRunOrca,
  createHost,
  generateRelease,
  type Orca,
  scratchFolder,
  startOrca,
  TOKEN,
  waitFor,
} from '../test-support/orca/rig.ts';
import { type Benchmark, type Figure, median } from './measure.ts';

const TASKS = 100;
const ROUNDS = 3;
const CALLS = 200;
const MAX_PIPELINE_MS = 600_000;

const STAGE = `
import { defineStage, TaskResult } from '@org/stage-kit';
export default defineStage({
  type: 'emptyTasks',
  tasks: Array.from({ length: ${TASKS} }, (_, index) => ({ name: 'task' + index, execute: () => TaskResult.succeeded() })),
});`;

/** A stage whose outputs bring an execution to about this size, as manifests and build information do. */
function ballast(bytes: number): object {
  const entries = Array.from({ length: Math.ceil(bytes / 100) }, (_, index) => ({
    name: `entry-${index}`,
    value: 'x'.repeat(66),
  }));
  return { refId: 'ballast', type: 'wait', name: 'Ballast', waitTime: 0, entries };
}

/** The milliseconds that Orca recorded for a stage of {@link TASKS} tasks. */
async function timeStage(orca: Orca, type: string, bytes: number): Promise<number> {
  const stages = [{ refId: '1', type, name: 'Tasks', count: TASKS }, ballast(bytes)];
  const id = await orca.start({ stages });
  // Asked of Redis, because serving the whole execution would slow Orca down.
  const hasEnded = async (): Promise<boolean> => (await orca.redis('hexists', `pipeline:${id}`, 'endTime')) === '1';
  await waitFor(hasEnded, () => `the pipeline of ${type}`, MAX_PIPELINE_MS);
  const { status, startTime = NaN, endTime = NaN } = await orca.execution(id);
  if (status !== 'SUCCEEDED') throw new Error(`The pipeline of ${type} ended as ${status}.`);
  return endTime - startTime;
}

/** The median milliseconds that the host takes over one task call, measured by a client on loopback. */
async function timeCall(url: string, bytes: number): Promise<number> {
  const tasks = [{ id: '1', name: 'task0', status: 'RUNNING' }];
  const stage = {
    id: 's',
    refId: '1',
    type: 'emptyTasks',
    name: 'Tasks',
    status: 'RUNNING',
    context: {},
    outputs: {},
    tasks,
  };
  const other = { ...stage, id: 'b', refId: '2', type: 'wait', context: ballast(bytes), tasks: [] };
  const execution = { id: 'e', stages: [stage, other] };
  const body = JSON.stringify({ protocol: 1, call: 'task', now: 0, timeoutMs: 60_000, stageId: 's', execution });
  const times: number[] = [];
  for (let index = 0; index < CALLS; index++) {
    const started = performance.now();
    const reply = await fetch(`${url}/calls/${index}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${TOKEN}` },
      body,
    });
    const text = await reply.text();
    if (!text.includes('"SUCCEEDED"')) throw new Error(`The host returned ${text}`);
    times.push(performance.now() - started);
  }
  return median(times);
}

async function compare(orca: Orca, url: string, label: string, bytes: number): Promise<Figure> {
  const [java, forwarded]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    java.push(await timeStage(orca, 'emptyJavaTasks', bytes));
    forwarded.push(await timeStage(orca, 'emptyTasks', bytes));
  }
  const [javaMs, forwardedMs, callMs] = [median(java), median(forwarded), await timeCall(url, bytes)];
  return {
    name: `${TASKS} forwarded tasks against ${TASKS} empty Java tasks, in an execution of ${label}`,
    value: forwardedMs / javaMs,
    target: { atMost: 1.2 },
    detail:
      `${forwardedMs} ms and ${javaMs} ms, so a call adds ${((forwardedMs - javaMs) / TASKS).toFixed(1)} ms in Orca. ` +
      `A call to the host alone takes ${callMs.toFixed(1)} ms`,
  };
}

const benchmark: Benchmark = async () => {
  if (!canRunOrca()) return [];
  const file = join(scratchFolder(), 'stage.ts');
  writeFileSync(file, STAGE);
  const host = await createHost([file]);
  // Orca's own pace, in place of the rig's quicker one.
  const orca = await startOrca({ localYml: await generateRelease(host), settings: { 'queue.poll.frequency.ms': 50 } });
  try {
    await host.start();
    return [await compare(orca, host.url, '10 kB', 10_000), await compare(orca, host.url, '1 MB', 1_000_000)];
  } finally {
    await Promise.all([orca.stop(), host.kill()]);
  }
};

export default benchmark;
