import { Refusal, replyText } from '../http/messages.ts';
import type { Backend, RunSummary } from '../store/store.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';
import { newRun, type StartRequest } from './new-run.ts';
import type { World } from './run-record.ts';
import { NEVER_STARTED, toActiveRun } from './run-status.ts';

/** What Orca asks of runs. Each answer is the body of a status reply. None waits for a stage's code. */
export interface RunService {
  start(stageType: string, request: StartRequest): Promise<string>;
  status(key: string): Promise<string>;
  cancel(key: string): Promise<{ pending: boolean; reply: string }>;
}

function sameRun(found: RunSummary, stageType: string, key: string): string {
  if (found.stageType === stageType || found.stageType === '') return found.reply;
  throw new Refusal(409, `The key "${key}" belongs to a run of the stage "${found.stageType}". Use a new key.`);
}

export function createRunService(
  { store, queue }: Backend,
  world: World,
  maxActiveRuns: number,
  { log, metrics, storeFailed }: Telemetry,
): RunService {
  const { wiring, clock } = world;
  const neverStarted: RunSummary = { stageType: '', reply: replyText(NEVER_STARTED, wiring.secrets) };

  /** The answer does not wait for this: what is stored is found by a sweep even if its wake-up is lost. */
  const wake = (key: string): void => void queue.wake(key, clock.now()).catch(storeFailed);

  async function summary(key: string): Promise<RunSummary> {
    const found = await store.summary(key);
    if (found) return found;
    throw new Refusal(404, `There is no run with the key "${key}". It was never started here, or it has expired.`);
  }

  async function start(stageType: string, request: StartRequest): Promise<string> {
    const { key } = request;
    const earlier = await store.summary(key);
    if (earlier) return sameRun(earlier, stageType, key);

    const record = await newRun(world, stageType, request);
    const run = toActiveRun(record, wiring.secrets);
    const outcome = await store.create(key, run, maxActiveRuns);
    if (outcome === 'exists') return sameRun(await summary(key), stageType, key);
    if (outcome === 'full') {
      const message = `The host already has ${maxActiveRuns} active runs. Try again, or raise --max-active-runs.`;
      throw new Refusal(429, message, { 'retry-after': '10' });
    }
    wake(key);
    metrics.runsStarted.inc({ stage: stageType });
    const { id: executionId, application } = record.state.execution;
    log.info('Run accepted', { runId: key, executionId, stageType, application });
    return run.reply;
  }

  async function cancel(key: string): Promise<{ pending: boolean; reply: string }> {
    const outcome = await store.requestCancel(key, neverStarted);
    if (outcome === 'requested') wake(key);
    if (outcome === 'unknown') log.info('Cancelled before it started', { runId: key });
    return { pending: outcome === 'requested', reply: (await summary(key)).reply };
  }

  return { start, cancel, status: async (key) => (await summary(key)).reply };
}
