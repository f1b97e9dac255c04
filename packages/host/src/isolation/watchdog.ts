import { getHeapStatistics } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { formatDuration, type Logger } from '@org/stage-kit';
import { currentSurroundings, messageOf, type Surroundings } from '@org/stage-kit/runtime';

const TICK_MS = 10;
const SAMPLE_MS = 100;
const MEBIBYTE = 2 ** 20;
const SAMPLER = '@org/host.watchdog';
const EXIT_CODE = 70;

const exit = process.exit.bind(process);

/**
 * The watchdog's thread. While the main thread misses its heartbeat, or memory grows fast, it interrupts that thread
 * to take a sample. It counts ticks and not time, so a process that was suspended does not look blocked.
 */
const THREAD = `
const { workerData: heartbeat } = process.getBuiltinModule('node:worker_threads');
const { Session } = process.getBuiltinModule('node:inspector');
let [beat, missed, memory, sampling] = [0, 0, process.memoryUsage.rss(), false];
setInterval(() => {
  missed = heartbeat[0] === beat ? missed + 1 : 0;
  beat = heartbeat[0];
  const used = process.memoryUsage.rss();
  memory = Math.min(memory, used);
  const blockedMs = missed > ${(2 * SAMPLE_MS) / TICK_MS} && missed % ${SAMPLE_MS / TICK_MS} === 0 ? ${SAMPLE_MS} : 0;
  if (sampling || (blockedMs === 0 && used - memory < ${4 * MEBIBYTE})) return;
  [memory, sampling] = [used, true];
  const session = new Session();
  session.connectToMainThread();
  session.post('Runtime.evaluate', { expression: 'globalThis[Symbol.for("${SAMPLER}")](' + blockedMs + ')' }, () => {
    session.disconnect();
    sampling = false;
  });
}, ${TICK_MS});`;

interface Gauge {
  readonly used: number;
  readonly limit: number;
}

/** V8's reported limit includes its young generation, which data that lives on cannot use. */
function heapLimit(): number {
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const megabytes = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  return megabytes ? Number(megabytes) * MEBIBYTE : getHeapStatistics().heap_size_limit * 0.85;
}

/** Adds up what each call takes of a limit. It reports a call that took a quarter of one that is nearly used up. */
function trackGrowth(read: () => Gauge): (call: string | undefined) => boolean {
  let last = read().used;
  let [owner, taken] = [undefined as string | undefined, 0];
  return (call) => {
    const { used, limit } = read();
    // Only the leading call matters, so growth in another one counts against it until that one leads.
    const growth = used - last;
    last = used;
    if (call === owner || growth < 0) taken = Math.max(0, taken + growth);
    else if (growth > taken) [owner, taken] = [call, growth - taken];
    else taken -= growth;
    return call === owner && used > limit * 0.8 && taken > limit / 4;
  };
}

/**
 * Finds the call that spins after an `await` or exhausts memory. JavaScript cannot be stopped safely there, so the
 * process exits. Before that, `onFatal` gets the call's surroundings and what it did. It runs in an interrupt:
 * only its synchronous work has an effect.
 */
export function startWatchdog(
  blockingMs: number,
  onFatal: (culprit: Surroundings, problem: string) => void,
  log: Logger,
): void {
  if (!process.features.inspector) return;
  const heartbeat = new Int32Array(new SharedArrayBuffer(4));
  const blocked = new Map<string, number>();
  const [heap, container] = [heapLimit(), process.constrainedMemory() || Infinity];
  const fillsHeap = trackGrowth(() => ({ used: getHeapStatistics().used_heap_size, limit: heap }));
  const fillsContainer = trackGrowth(() => ({ used: process.memoryUsage.rss(), limit: container }));

  function sample(blockedMs: number): void {
    const surroundings = currentSurroundings();
    const call = surroundings?.idempotencyKey;
    const exhausts = [fillsHeap(call), fillsContainer(call)].includes(true);
    // With a debugger attached, a call that does not move may be at a breakpoint.
    if (surroundings === undefined || call === undefined || process.getBuiltinModule('node:inspector').url()) return;
    const totalMs = (blocked.get(call) ?? 0) + blockedMs;
    blocked.set(call, totalMs);
    if (!exhausts && totalMs < blockingMs) return;
    const problem = exhausts ? "exhausted the host's memory" : `blocked the host for ${formatDuration(blockingMs)}`;
    try {
      surroundings.log.error(
        `This run's code ${problem}. The run fails, and the process exits so that it can be restarted.`,
      );
      onFatal(surroundings, problem);
    } finally {
      // The interrupt runs inside the stage's call, where `guardProcess` refuses `process.exit`.
      exit(EXIT_CODE);
    }
  }

  Object.assign(globalThis, { [Symbol.for(SAMPLER)]: sample });
  setInterval(() => {
    Atomics.add(heartbeat, 0, 1);
    blocked.clear();
  }, SAMPLE_MS).unref();
  new Worker(THREAD, { eval: true, workerData: heartbeat, execArgv: [], stdout: true, stderr: true })
    .on('error', (error) => log.warn(`The watchdog stopped: ${messageOf(error)}`))
    .unref();
}
