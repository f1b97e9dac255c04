import type { Engine, EngineEvent } from '@org/engine';
import { type Clock, formatDuration, type Logger } from '@org/stage-kit';
import { messageOf } from '@org/stage-kit/runtime';
import { replyText } from '../http/messages.ts';
import { limitCalls } from '../isolation/call-limits.ts';
import type { Limits } from '../options/host-options.ts';
import {
  createRunEngine,
  nextDelivery,
  parseRecord,
  type RunRecord,
  type RunSecrets,
  secretsOfRun,
  type World,
} from '../runs/run-record.ts';
import { failedStatus, type RunStatus, statusOf, toActiveRun } from '../runs/run-status.ts';
import type { Claim } from '../store/store.ts';
import { logEvent } from '../telemetry/log.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';
import type { Lease } from './lease.ts';
import type { Advance, Pause } from './worker.ts';

/** How long a task that ignores its signal may keep a cancel waiting. */
const CANCEL_GRACE_MS = 5000;

/** The messages at which the engine calls a stage's code to do something. */
const CALLING_MESSAGES = new Set(['RunTask', 'CancelStage']);

export interface Delivering {
  readonly engine: Engine;
  readonly clock: Clock;
  readonly record: RunRecord;
  readonly lease: Lease;
  readonly stopping: AbortSignal;
  /** Stores the record if it has changed. Answers `false` when the run is no longer this worker's. */
  save(): Promise<boolean>;
}

/**
 * Hands the engine a run's due messages, one at a time. The record is stored before each call into the stage, so a
 * crash repeats that call at most. Answers `false` when what is in memory must be dropped.
 */
export async function deliverDue({ engine, clock, record, lease, stopping, save }: Delivering): Promise<boolean> {
  let cancelling: Promise<unknown> | undefined;
  let stopWaiting = (): void => undefined;

  function cancel(): void {
    if (record.cancelSeen) return;
    const interrupted = engine.calls().filter(({ hook }) => hook === 'execute' || hook === 'precondition');
    if (interrupted.length > 0) {
      stopWaiting = clock.deadline(CANCEL_GRACE_MS, () => {
        for (const call of engine.calls()) if (interrupted.includes(call)) call.abandon();
      });
    }
    cancelling = engine.cancel(record.state.execution.id, { user: 'Spinnaker' }).then(() => (record.cancelSeen = true));
  }

  function abandonCalls(): void {
    for (const call of engine.calls()) {
      call.abort(lease.lost.reason);
      call.abandon();
    }
  }

  if (lease.canceled.aborted) cancel();
  lease.canceled.addEventListener('abort', cancel);
  lease.lost.addEventListener('abort', abandonCalls);
  try {
    for (;;) {
      await cancelling;
      const delivery = nextDelivery(record);
      if (delivery === undefined || delivery.dueAt > clock.now()) return true;
      if (CALLING_MESSAGES.has(delivery.message.type)) {
        if (!(await save())) return false;
        if (stopping.aborted || lease.lost.aborted) return true;
      }
      await engine.handle(delivery);
    }
  } finally {
    stopWaiting();
    lease.canceled.removeEventListener('abort', cancel);
    lease.lost.removeEventListener('abort', abandonCalls);
  }
}

/** During a rolling update, another replica may know a stage or a format that this one does not. */
const PASS_ON_MS = 2000;
const MAX_UNSERVED_MS = 15 * 60_000;

/** Hears each event of the engine, with the key of its run. */
export type Watcher = (event: EngineEvent, key: string) => void;

interface Turn {
  readonly key: string;
  readonly record: RunRecord;
  readonly claim: Claim;
  readonly lease: Lease;
  readonly log: Logger;
  readonly secrets: RunSecrets;
}

export function createAdvance(world: World, limits: Limits, { logWith, metrics }: Telemetry, watch?: Watcher): Advance {
  const { wiring, clock } = world;
  const passOn = (): Pause => ({ wakeAt: clock.now() + PASS_ON_MS, cancelSeen: true });
  const interceptors = [limitCalls(limits, metrics)];

  async function end({ record, claim, lease, log, secrets }: Turn, status: RunStatus): Promise<undefined> {
    const { stageType } = record;
    const summary = { stageType, reply: replyText(status, secrets) };
    if (!(await lease.persist(() => claim.end(summary)))) return;
    metrics.runsEnded.inc({ stage: stageType, status: status.status });
    log.info('Run ended', { status: status.status, reason: secrets.mask(status.error) });
  }

  async function leaveUnserved(turn: Turn): Promise<Pause> {
    const { record, claim, log, secrets } = turn;
    const problem = `No replica has the stage "${record.stageType}"`;
    if (record.unservedSince === undefined) {
      log.warn(
        `This host lacks the run's stage. The run fails unless one has it in ${formatDuration(MAX_UNSERVED_MS)}.`,
      );
      await claim.save(toActiveRun({ ...record, unservedSince: clock.now() }, secrets));
    } else if (clock.now() - record.unservedSince > MAX_UNSERVED_MS) {
      return end(turn, failedStatus(`${problem} any more.`));
    }
    return passOn();
  }

  async function work(turn: Turn, stopping: AbortSignal): Promise<Pause> {
    const { record, claim, lease, log, secrets } = turn;
    let savedRevision = record.state.revision;
    async function save(): Promise<boolean> {
      const { revision } = record.state;
      if (revision === savedRevision) return true;
      const run = toActiveRun({ ...record, secrets: secrets.stored() }, secrets);
      savedRevision = revision;
      return lease.persist(() => claim.save(run));
    }

    const lateMs = clock.now() - (nextDelivery(record)?.dueAt ?? Infinity);
    if (lateMs >= 0) metrics.wakeDelaySeconds.observe(lateMs / 1000);
    delete record.unservedSince;
    function onEvent(event: EngineEvent): void {
      logEvent(log, event);
      watch?.(event, turn.key);
    }
    const engine = createRunEngine(record, { ...world, wiring: { ...wiring, secrets }, interceptors, onEvent });
    if (!(await deliverDue({ engine, clock, record, lease, stopping, save }))) return undefined;

    const next = nextDelivery(record);
    if (next === undefined) return end(turn, statusOf(record));
    // A time that has passed may be that of the wake-up in hand, and a queue makes one of two that are the same.
    const wakeAt = Math.max(next.dueAt, clock.now());
    return (await save()) ? { wakeAt, cancelSeen: record.cancelSeen === true } : undefined;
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
    const turn = { key, record, claim, lease, log, secrets: secretsOfRun(record, wiring.secrets) };
    if (!wiring.stageTypes.includes(record.stageType)) return leaveUnserved(turn);
    try {
      return await work(turn, stopping);
    } catch (error) {
      log.error(`The engine failed: ${messageOf(error)}`, { stack: (error as Error | undefined)?.stack });
      return end(turn, failedStatus(`The host could not go on with the run: ${messageOf(error)}`));
    }
  };
}
