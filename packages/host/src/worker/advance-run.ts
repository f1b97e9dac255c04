import { formatDuration, type Logger } from '@org/stage-kit';
import { messageOf, type Wiring } from '@org/stage-kit/runtime';
import type { Claim } from '../backends/backend.ts';
import type { Limits } from '../host-options.ts';
import { toActiveRun } from '../runs/active-run.ts';
import { replyText } from '../runs/reply-text.ts';
import { createRunEngine } from '../runs/run-engine.ts';
import { nextDelivery, parseRecord, type RunRecord } from '../runs/run-record.ts';
import { failedStatus, type RunStatus, statusOf } from '../runs/run-status.ts';
import { logEvent } from '../telemetry/log-event.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';
import { limitCalls } from './call-limits.ts';
import { deliverDue } from './deliver.ts';
import type { Lease } from './lease.ts';
import type { Advance, Pause } from './worker.ts';

/** During a rolling update, another replica may know a stage or a format that this one does not. */
const PASS_ON_MS = 2000;
const MAX_UNSERVED_MS = 15 * 60_000;

interface Turn {
  readonly record: RunRecord;
  readonly claim: Claim;
  readonly lease: Lease;
  readonly log: Logger;
}

const passOn = (): Pause => ({ wakeAt: Date.now() + PASS_ON_MS, cancelSeen: true });

export function createAdvance(wiring: Wiring, limits: Limits, { logWith, metrics }: Telemetry): Advance {
  const { secrets } = wiring;
  const interceptors = [limitCalls(limits, metrics)];

  async function end({ record: { stageType }, claim, lease, log }: Turn, status: RunStatus): Promise<undefined> {
    const summary = { stageType, reply: replyText(status, secrets) };
    if (!(await lease.persist(() => claim.end(summary)))) return;
    metrics.runsEnded.inc({ stage: stageType, status: status.status });
    log.info('Run ended', { status: status.status, reason: status.error });
  }

  async function leaveUnserved(turn: Turn): Promise<Pause> {
    const { record, claim, log } = turn;
    const problem = `No replica has the stage "${record.stageType}"`;
    if (record.unservedSince === undefined) {
      log.warn(`This host lacks the run's stage. The run fails unless one has it in ${formatDuration(MAX_UNSERVED_MS)}.`);
      await claim.save(toActiveRun({ ...record, unservedSince: Date.now() }, secrets));
    } else if (Date.now() - record.unservedSince > MAX_UNSERVED_MS) {
      return end(turn, failedStatus(`${problem} any more.`));
    }
    return passOn();
  }

  async function work(turn: Turn, stopping: AbortSignal): Promise<Pause> {
    const { record, claim, lease, log } = turn;
    let savedRevision = record.state.revision;
    async function save(): Promise<boolean> {
      const { revision } = record.state;
      if (revision === savedRevision) return true;
      const run = toActiveRun(record, secrets);
      savedRevision = revision;
      return lease.persist(() => claim.save(run));
    }

    const lateMs = Date.now() - (nextDelivery(record)?.dueAt ?? Infinity);
    if (lateMs >= 0) metrics.wakeDelaySeconds.observe(lateMs / 1000);
    delete record.unservedSince;
    const engine = createRunEngine(record, { wiring, interceptors, onEvent: (event) => logEvent(log, event) });
    if (!(await deliverDue({ engine, record, lease, stopping, save }))) return undefined;

    const next = nextDelivery(record);
    if (next === undefined) return end(turn, statusOf(record));
    return (await save()) ? { wakeAt: next.dueAt, cancelSeen: record.cancelSeen === true } : undefined;
  }

  return async (key, claim, lease, stopping) => {
    let record: RunRecord;
    try {
      record = parseRecord(claim.record, key);
    } catch (error) {
      logWith({ runId: key }).error(`Cannot read the run: ${messageOf(error)}`);
      return passOn();
    }
    const log = logWith({ runId: key, executionId: record.state.execution.id, stageType: record.stageType });
    const turn = { record, claim, lease, log };
    if (!wiring.stageTypes.includes(record.stageType)) return leaveUnserved(turn);
    try {
      return await work(turn, stopping);
    } catch (error) {
      log.error(`The engine failed: ${messageOf(error)}`, { stack: (error as Error | undefined)?.stack });
      return end(turn, failedStatus(`The host could not go on with the run: ${messageOf(error)}`));
    }
  };
}
