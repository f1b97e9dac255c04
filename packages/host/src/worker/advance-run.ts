import type { EngineEvent } from '@org/engine';
import { formatDuration, type Logger } from '@org/stage-kit';
import { messageOf } from '@org/stage-kit/runtime';
import type { Claim } from '../backends/backend.ts';
import type { Limits } from '../host-options.ts';
import { toActiveRun } from '../runs/active-run.ts';
import { replyText } from '../runs/reply-text.ts';
import { createRunEngine, type World } from '../runs/run-engine.ts';
import { nextDelivery, parseRecord, type RunRecord } from '../runs/run-record.ts';
import { type RunSecrets, secretsOfRun } from '../runs/run-secrets.ts';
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
