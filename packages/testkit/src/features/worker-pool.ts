import { availableParallelism } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { type ExitStatus, raiseExitStatus } from '../terminal/output.ts';

/** What a worker needs to find the same jobs as the command did. */
export interface WorkerSetup<Flags = object> {
  readonly command: 'run' | 'check';
  readonly args: readonly string[];
  readonly flags: Flags;
  /** Identifies the jobs. A worker that finds others takes no task. */
  readonly jobs: string;
}

export interface Pool<Task, Result> {
  /**
   * Runs tasks here, with `run`, and in workers. Results are passed on in the order of the tasks, each after whatever
   * its task wrote to the console. Tasks and results are plain data.
   */
  runAll(
    tasks: readonly Task[],
    run: (task: Task) => Promise<Result>,
    onResult?: (result: Result) => void,
  ): Promise<Result[]>;
  close(): void;
}

type Written = [stream: 'stdout' | 'stderr', chunk: string | Uint8Array];

/** Every thread takes its next task by raising `cursor`, so none waits for another to hand out work. */
interface Batch<Task> {
  readonly id: number;
  readonly tasks: readonly Task[];
  readonly cursor: Int32Array;
}

interface Done<Result> {
  readonly result: Result;
  readonly written: readonly Written[];
}

interface Message<Result> extends Partial<Done<Result>> {
  readonly id?: number;
  readonly index?: number;
  readonly exitStatus?: ExitStatus;
}

/** Standard error as it is outside any capture, for progress. Workers show none. */
export const progressStream = isMainThread
  ? { write: process.stderr.write.bind(process.stderr), isTTY: process.stderr.isTTY, columns: process.stderr.columns }
  : { write: (): boolean => true };

/** Diverts what is written to the console, until the returned function is called. */
function capture(written: Written[]): () => void {
  const restorers = (['stdout', 'stderr'] as const).map((name) => {
    const own = Object.getOwnPropertyDescriptor(process[name], 'write');
    process[name].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      written.push([name, chunk]);
      const done = rest.at(-1);
      if (typeof done === 'function') process.nextTick(done);
      return true;
    };
    return () =>
      own ? Object.defineProperty(process[name], 'write', own) : Reflect.deleteProperty(process[name], 'write');
  });
  return () => restorers.forEach((restore) => restore());
}

function replay(written: readonly Written[]): void {
  for (const [name, chunk] of written) process[name].write(chunk);
}

/** So many tasks need no timing first, and the worker can load the stage while this thread does. */
const TASKS_WORTH_A_WORKER = 200;

/**
 * V8 compiles and collects garbage on the last core, and a worker must compile everything again. So a worker on that
 * core slows the command down, unless the work ahead, once warm, is this many times its start-up.
 */
const START_UPS_WORTH_THE_LAST_CORE = 10;

/**
 * Shares a command's work among the cores. A worker must first load all that the command has, so one is started only
 * when the work ahead looks longer than that took. `workers` counts this thread, and starts the others at once.
 */
export function createPool<Task, Result>(setup: WorkerSetup, workers?: number): Pool<Task, Result> {
  const startMs = performance.now();
  const limit = Math.max(1, workers ?? availableParallelism()) - 1;
  const threads = new Set<Worker>();
  let started = 0;
  let busyMs = 0;
  let batch: Batch<Task> = { id: 0, tasks: [], cursor: new Int32Array(1) };
  let done = new Map<number, Done<Result>>();
  let hasLostTasks = false;
  let wake = (): void => undefined;

  function startWorkers(wanted: number): void {
    for (; started < Math.min(wanted, limit); started++) {
      const terminals = { stdout: process.stdout.isTTY, stderr: process.stderr.isTTY };
      const worker = new Worker(new URL('worker.js', import.meta.url), { workerData: { setup, terminals } });
      threads.add(worker);
      worker.on('message', ({ id, index, result, written = [], exitStatus }: Message<Result>) => {
        if (exitStatus) raiseExitStatus(exitStatus);
        if (index === undefined) replay(written);
        else if (id === batch.id && !done.has(index)) done.set(index, { result: result as Result, written });
        wake();
      });
      // Whatever ended the worker happens again when this thread runs its task, and is then reported as usual.
      worker.on('error', () => undefined);
      worker.on('exit', () => {
        threads.delete(worker);
        hasLostTasks = true;
        wake();
      });
      worker.postMessage(batch);
    }
  }

  async function runAll(
    tasks: readonly Task[],
    run: (task: Task) => Promise<Result>,
    onResult?: (result: Result) => void,
  ): Promise<Result[]> {
    batch = { id: batch.id + 1, tasks, cursor: new Int32Array(new SharedArrayBuffer(4)) };
    done = new Map();
    hasLostTasks = false;
    const results: Result[] = [];
    const times: number[] = [];
    for (const worker of threads) worker.postMessage(batch);
    const worthStarting = Math.min(Math.floor(tasks.length / TASKS_WORTH_A_WORKER), limit - 1);
    startWorkers(workers === undefined ? worthStarting : tasks.length - 1);

    function flush(): void {
      for (let next = done.get(results.length); next; next = done.get(results.length)) {
        replay(next.written);
        results.push(next.result);
        onResult?.(next.result);
      }
    }

    async function runHere(index: number): Promise<void> {
      const written: Written[] = [];
      const restore = index > results.length ? capture(written) : undefined;
      try {
        done.set(index, { result: await run(tasks[index] as Task), written });
      } catch (error) {
        // It is run again in its turn, so that the error follows the results before it.
        if (restore === undefined) throw error;
        hasLostTasks = true;
      } finally {
        restore?.();
      }
    }

    while (results.length < tasks.length) {
      const index = Atomics.add(batch.cursor, 0, 1);
      const began = performance.now();
      if (index < tasks.length) await runHere(index);
      else if (hasLostTasks) await runHere(results.length);
      else await new Promise<void>((resolve) => (wake = resolve));
      if (started < limit && index < tasks.length) {
        times.push(performance.now() - began);
        busyMs += times.at(-1) ?? 0;
        // The first tasks also load and compile code, so the quickest of the last few is the better guide.
        const aheadMs = times.length < 2 ? 0 : Math.min(...times.slice(-3)) * (tasks.length - index - 1);
        const startUps = Math.floor(Math.max(aheadMs, busyMs / 2) / startMs);
        const isLong = startUps >= START_UPS_WORTH_THE_LAST_CORE && busyMs > 2 * startMs;
        startWorkers(isLong ? startUps : Math.min(startUps, limit - 1));
      }
      if (threads.size > 0) await nextTurn();
      flush();
    }
    return results;
  }

  return { runAll, close: () => threads.forEach((worker) => void worker.terminate()) };
}

/** The other side of a pool: finds the jobs with `prepare`, and then runs tasks for as long as the command lasts. */
export async function serveTasks(
  prepare: (setup: WorkerSetup) => Promise<(task: never) => Promise<unknown>>,
): Promise<void> {
  const { setup, terminals } = workerData as { setup: WorkerSetup; terminals: Record<Written[0], boolean> };
  for (const name of ['stdout', 'stderr'] as const) process[name].isTTY = terminals[name];
  const written: Written[] = [];
  capture(written);
  const run = await prepare(setup);
  // The command has already shown what loading the files wrote.
  written.length = 0;
  const send = (message: Message<unknown>): void =>
    parentPort?.postMessage({ ...message, written: written.splice(0), exitStatus: process.exitCode });

  let queue = Promise.resolve();
  let isBusy = false;
  async function work({ id, tasks, cursor }: Batch<never>): Promise<void> {
    isBusy = true;
    for (let index = Atomics.add(cursor, 0, 1); index < tasks.length; index = Atomics.add(cursor, 0, 1)) {
      send({ id, index, result: await run(tasks[index] as never) });
      await nextTurn();
    }
    isBusy = false;
  }
  parentPort?.on('message', (batch: Batch<never>) => {
    queue = queue.then(() => work(batch)).catch(() => process.exit(1));
  });
  // A timer that a task left behind may fail after its result was sent.
  for (const event of ['unhandledRejection', 'uncaughtException']) process.on(event, () => isBusy || send({}));
}
