import type { ActiveCall, Delivery, Engine, EngineEvent, EventOf, Interceptor } from '@org/engine';
import { formatDuration, type Logger } from '@org/stage-kit';
import { currentSurroundings, messageOf, runWithin, type Supervisor, type Surroundings } from '@org/stage-kit/runtime';
import { replyText } from '../http/messages.ts';
import { limitCalls, nameOf } from '../isolation/call-limits.ts';
import type { Limits } from '../options/host-options.ts';
import {
  builtins,
  createRunEngine,
  nextDelivery,
  parseRecord,
  type RunRecord,
  type RunSecrets,
  secretsOfRun,
  type World,
} from '../runs/run-record.ts';
import { failedStatus, type RunStatus, statusOf, toActiveRun } from '../runs/run-status.ts';
import { type ActiveRun, type Claim, DAMAGED_RUN, type Pause } from '../store/store.ts';
import { logEvent } from '../telemetry/log.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';
import type { Lease } from './lease.ts';

/** How long a call that ignores its signal may keep a cancel waiting, unless it is inside `withoutCancel`. */
const CANCEL_GRACE_MS = 5000;

/** During a rolling update, another replica may have a stage or task that this one lacks. */
const MAX_UNSERVED_MS = 15 * 60_000;

/** A call fails after this many crashes of its process. The worker lets it run alone for the last few. */
const MAX_CRASHES = 8;

/** Ends the blame for code that no interceptor wraps, so that it cannot be failed and the run must be ended. */
const OUTSIDE_CALLS = ' outside a task, as in a `tasks` or `backoff` function';

const MAX_WARNINGS = 10;
const NEVER_ABORTED = new AbortController().signal;

/** The messages at which the engine calls a stage's code to do something. */
const CALLING_MESSAGES = new Set(['RunTask', 'CancelStage']);

/** Receives each event of the engine, with the key of its run. */
export type Watcher = (event: EngineEvent, key: string) => void;

/** What the turns of one host share. */
export interface Workshop {
  readonly world: World;
  readonly limits: Limits;
  readonly telemetry: Telemetry;
  /** Whether other replicas use the same store. */
  readonly shared: boolean;
  readonly watch: Watcher | undefined;
}

/** One worker's hold on one run. */
export interface Hold {
  readonly key: string;
  readonly claim: Claim;
  readonly lease: Lease;
  /** Once it aborts, no further call is started. */
  readonly stopping: AbortSignal;
  /** Set once the run's record has been read. */
  turn?: Pick<Turn, 'isCalling'>;
}

const isWork = ({ hook }: Pick<ActiveCall, 'hook'>): boolean => hook === 'execute' || hook === 'precondition';

/** All of a run's code sees the run's own secrets, which therefore identify it, even in a timer that outlives its call. */
const turnOfSecrets = new WeakMap<object, Turn>();

/** Records that the code with these surroundings is about to take the process down. */
export function blameRun({ secrets }: Surroundings, problem: string): void {
  if (secrets) turnOfSecrets.get(secrets)?.blame(problem);
}

/** The work on one run, from its claim to its end or its next pause. */
class Turn {
  readonly #log: Logger;
  readonly #secrets: RunSecrets;
  readonly #engine: Engine;
  #saved: { readonly revision: number; readonly text: string };
  /** What the next call has done to earlier processes, for which it fails without being made. */
  #verdict: string | undefined;
  #called = false;
  #isHandling = false;
  #protectedWork = 0;
  #cancelling: Promise<unknown> | undefined;
  #stopGrace: (() => void) | undefined;

  constructor(
    private readonly shop: Workshop,
    private readonly hold: Hold,
    private readonly record: RunRecord,
    text: string,
  ) {
    const { world, limits, telemetry } = shop;
    const { execution, revision } = record.state;
    this.#log = telemetry.logWith({ runId: hold.key, executionId: execution.id, stageType: record.stageType });
    this.#secrets = secretsOfRun(record, world.wiring.secrets);
    this.#saved = { revision, text };
    this.#engine = createRunEngine(record, {
      ...world,
      wiring: { ...world.wiring, secrets: this.#secrets },
      interceptors: [
        this.#supervise,
        limitCalls(limits, telemetry.metrics, ({ stageId }) => execution.stages.find(({ id }) => id === stageId)),
      ],
      onEvent: (event) => this.#onEvent(event),
    });
    hold.turn = this;
    turnOfSecrets.set(this.#secrets, this);
  }

  isCalling(idempotencyKeys: readonly string[]): boolean {
    return this.#engine.calls().some((call) => idempotencyKeys.includes(call.idempotencyKey));
  }

  blame(problem: string): void {
    const isPlanning = this.#isHandling && this.#engine.calls().length === 0;
    this.hold.claim.blame(isPlanning ? problem + OUTSIDE_CALLS : problem);
  }

  async take(): Promise<Pause | undefined> {
    const { record } = this;
    const { claim, lease } = this.hold;
    const isNewCancel = lease.canceled && !record.cancelSeen;
    const lateMs = this.#now() - (nextDelivery(record)?.dueAt ?? 0);
    if (lateMs < 0 && !isNewCancel) return this.#pause();

    if (!this.shop.world.wiring.stageTypes.includes(record.stageType)) return this.#lackStage();
    if (claim.crashes > MAX_CRASHES || claim.blamed?.endsWith(OUTSIDE_CALLS)) {
      this.#warn('No clean-up was run, so remote work may still be running.');
      const problem = claim.blamed ?? `crashed the host ${claim.crashes} times`;
      return this.#end(failedStatus(`Stage "${record.stageType}" ${problem}.`, record));
    }
    if (claim.crashes > 0) {
      this.#log.warn('The last worker on this run crashed or lost its lease, so its call may be repeated.');
      record.interrupted = true;
    }
    // A cancel is followed by other calls than the one that did the harm.
    if (!isNewCancel) {
      this.#verdict =
        claim.blamed ?? (claim.crashes === MAX_CRASHES ? `crashed the host ${MAX_CRASHES} times` : undefined);
    }
    if (lateMs >= 0) this.shop.telemetry.metrics.wakeDelaySeconds.observe(lateMs / 1000);

    lease.onChange = () => this.#heedLease();
    try {
      this.#heedLease();
      return await this.#deliverDue();
    } catch (error) {
      this.#log.error(`The engine failed: ${messageOf(error)}`, { stack: (error as Error | undefined)?.stack });
      return await this.#end(failedStatus(`The host could not continue the run: ${messageOf(error)}`, record));
    } finally {
      lease.onChange = undefined;
      this.#stopGrace?.();
    }
  }

  /** The record is stored before each call into the stage, so a crash repeats that call at most. */
  async #deliverDue(): Promise<Pause | undefined> {
    const { record } = this;
    const { claim, lease, stopping } = this.hold;
    for (;;) {
      await this.#cancelling;
      const delivery = nextDelivery(record);
      if (delivery === undefined) return this.#end(statusOf(record));
      if (delivery.dueAt > this.#now()) return this.#pause();
      const isCalling = CALLING_MESSAGES.has(delivery.message.type);
      if (isCalling) {
        const run = this.#changes();
        if (run && !(await lease.persist(() => claim.save(run)))) return undefined;
        if (stopping.aborted || lease.lost) return this.#pause();
      }
      const lack = await this.#deliver(delivery);
      if (lack !== undefined) return this.#passOn(lack);
      if (isCalling) {
        this.#verdict = undefined;
        delete record.unservedSince;
      }
    }
  }

  /** Hands the engine a message. Returns what this replica lacks for it, if the run should wait for another. */
  async #deliver(delivery: Delivery): Promise<string | undefined> {
    const { message } = delivery;
    const { state } = this.record;
    const mayWait = this.shop.shared && !this.#hasWaitedEnough();
    const type = 'stageId' in message && state.execution.stages.find(({ id }) => id === message.stageId)?.type;
    if (mayWait && type && !builtins.has(type) && !this.shop.world.wiring.stageTypes.includes(type)) {
      return `the stage "${type}"`;
    }
    this.#called = false;
    // Planning has no surroundings of its own. These let the log and the watchdog trace it to this run.
    const { clock, random, http } = this.shop.world;
    const own = { log: this.#log, secrets: this.#secrets, idempotencyKey: this.hold.key };
    this.#isHandling = true;
    await runWithin({ clock, random, http, signal: NEVER_ABORTED, ...own }, () => this.#engine.handle(delivery));
    this.#isHandling = false;
    if (this.#called || message.type !== 'RunTask') return undefined;
    // A task that fails with a usage error before any of its code is called is one that this code cannot find.
    const failed = Object.values(state.pending).some(
      ({ message: next }) => next.type === 'CompleteTask' && next.stageId === message.stageId && next.error?.usage,
    );
    if (!failed) return undefined;
    const tasks = state.execution.stages.find(({ id }) => id === message.stageId)?.tasks;
    const lack = `the task "${tasks?.find(({ id }) => id === message.taskId)?.name}"`;
    if (mayWait) return lack;
    if (this.record.interrupted || state.progress[message.stageId]?.attempts) {
      this.#warn(`The host lacks ${lack}. Its clean-up could not run, so remote work may still be running.`);
    }
    return undefined;
  }

  #hasWaitedEnough(): boolean {
    const { shared, limits } = this.shop;
    const { unservedSince = this.#now() } = this.record;
    const forCancel = shared ? limits.leaseMs : 0;
    return this.#now() - unservedSince >= (this.hold.lease.canceled ? forCancel : MAX_UNSERVED_MS);
  }

  async #lackStage(): Promise<Pause | undefined> {
    const { record } = this;
    if (!this.#hasWaitedEnough()) return this.#passOn(`the stage "${record.stageType}"`);
    this.#warn("The stage's clean-up could not run, so remote work may still be running.");
    const status = failedStatus(`No replica has the stage "${record.stageType}" any more.`, record);
    return this.#end(this.hold.lease.canceled ? { ...status, status: 'CANCELED' } : status);
  }

  /** Leaves the run as it was last saved, for a replica that has what this one lacks. */
  #passOn(lack: string): Pause {
    const pause = { wakeAt: this.#now(), cancelSeen: true, passOn: true };
    const saved = JSON.parse(this.#saved.text) as RunRecord;
    if (saved.unservedSince !== undefined) return pause;
    this.#log.warn(
      `This host lacks ${lack}. The run fails unless one has it within ${formatDuration(MAX_UNSERVED_MS)}.`,
    );
    return { ...pause, run: toActiveRun({ ...saved, unservedSince: this.#now() }, this.#secrets) };
  }

  #heedLease(): void {
    const { record } = this;
    const { lease } = this.hold;
    if (lease.canceled && !record.cancelSeen && this.#cancelling === undefined) this.#cancel();
    if (lease.lost === undefined) return;
    for (const call of this.#engine.calls()) {
      this.#log.warn(`${nameOf(call)} was interrupted, and is repeated if the run goes on. ${lease.lost.message}`);
      record.interrupted = true;
      call.abort(lease.lost);
      call.abandon();
    }
  }

  #cancel(): void {
    const { record } = this;
    const interrupted = this.#engine.calls().filter(isWork);
    const wait = (): void => {
      this.#stopGrace = this.shop.world.clock.deadline(CANCEL_GRACE_MS, () => {
        if (this.#protectedWork > 0) return wait();
        for (const call of this.#engine.calls().filter((each) => interrupted.includes(each))) {
          this.#warn(`${nameOf(call)} ignored the cancel and was abandoned, so what it started may still be running.`);
          call.abandon();
        }
      });
    };
    if (interrupted.length > 0) wait();
    this.#cancelling = this.#engine
      .cancel(record.state.execution.id, { user: 'Spinnaker' })
      .then(() => (record.cancelSeen = true));
  }

  readonly #supervisor: Supervisor = {
    protect: () => {
      this.#protectedWork++;
      return () => void this.#protectedWork--;
    },
    cleanUpFailed: (error) => this.#warn(`A clean-up failed: ${messageOf(error)}`),
  };

  readonly #supervise: Interceptor = (call, next) => {
    this.#called = true;
    const verdict = this.#verdict;
    this.#verdict = undefined;
    if (verdict) throw new Error(`${nameOf(call)} ${verdict}. Look for an endless loop or unbounded memory use.`);
    const surroundings = currentSurroundings();
    return surroundings ? runWithin({ ...surroundings, supervisor: this.#supervisor }, next) : next();
  };

  #onEvent(event: EngineEvent): void {
    logEvent(this.#log, event);
    if (event.type === 'call' && !event.interrupted) this.#onCallEnded(event);
    if (event.type === 'taskEnded' && this.record.interrupted) {
      delete this.record.interrupted;
      // Later calls of a task usually poll. The first starts something, of which the context then has no trace.
      if (event.status === 'CANCELED' && !this.record.state.progress[event.stageId]?.attempts) {
        this.#warn(`Task "${event.task}" was interrupted and then cancelled, so what it started may still be running.`);
      }
    }
    this.shop.watch?.(event, this.hold.key);
  }

  #onCallEnded(call: EventOf<'call'>): void {
    const { hook, error, status, attempt, stage, task } = call;
    if (hook === 'execute') delete this.record.interrupted;
    if (error && (hook === 'cancel' || hook === 'onCancel')) {
      this.#warn(`${nameOf({ stage, task, hook })} failed, so remote work may still be running: ${error.message}`);
    }
    // What a task said while it was polling is no longer true once it has ended.
    const progress = this.record.state.progress[call.stageId];
    if (progress && hook === 'execute' && status && status !== 'RUNNING' && attempt > 1) delete progress.message;
  }

  /** Reports work that may have been left behind, in the log and in the run's final status. */
  #warn(warning: string): void {
    const masked = this.#secrets.maskText(warning);
    this.#log.error(masked);
    this.record.warnings = [...new Set([...(this.record.warnings ?? []), masked])].slice(0, MAX_WARNINGS);
  }

  /** The run as it should be stored, if it has changed since it last was. */
  #changes(): ActiveRun | undefined {
    const { revision } = this.record.state;
    if (revision === this.#saved.revision) return undefined;
    const run = toActiveRun({ ...this.record, secrets: this.#secrets.stored() }, this.#secrets);
    this.#saved = { revision, text: run.record };
    return run;
  }

  #pause(): Pause {
    const wakeAt = nextDelivery(this.record)?.dueAt ?? this.#now();
    return { wakeAt, cancelSeen: this.record.cancelSeen === true, run: this.#changes() };
  }

  async #end(status: RunStatus): Promise<undefined> {
    const { stageType } = this.record;
    const { claim, lease } = this.hold;
    const summary = { stageType, reply: replyText(status, this.#secrets) };
    if (!(await lease.persist(() => claim.end(summary)))) return;
    this.shop.telemetry.metrics.runsEnded.inc({ stage: stageType, status: status.status });
    this.#log.info('Run ended', { status: status.status, reason: this.#secrets.mask(status.error) });
  }

  #now(): number {
    return this.shop.world.clock.now();
  }
}

/** Does a run's due work. Returns how to release the run, or `undefined` when it has ended or is another worker's. */
export async function advanceRun(shop: Workshop, hold: Hold): Promise<Pause | undefined> {
  const { key, claim, lease } = hold;
  const { log } = shop.telemetry;
  let record: RunRecord | undefined;
  try {
    record = parseRecord(claim.record, key);
  } catch (error) {
    log.error(`Cannot read the run: ${messageOf(error)}`, { runId: key });
    return { wakeAt: shop.world.clock.now(), cancelSeen: true, passOn: true };
  }
  if (record && claim.record) return new Turn(shop, hold, record, claim.record).take();
  log.error("The run's record is missing or damaged. The run fails, and what is left of it is quarantined.", {
    runId: key,
  });
  await lease.persist(() => claim.end(DAMAGED_RUN, true));
  return undefined;
}
