import { type Clock, StageKitError, UsageError } from '@org/stage-kit';
import { messageOf } from '@org/stage-kit/runtime';

/** The version of everything that a back end stores. */
export const FORMAT_VERSION = 1;

/** All that a request needs of a run, and all that is kept of one that has ended. */
export interface RunSummary {
  /** Empty for a key that was cancelled before it was started. */
  readonly stageType: string;
  /** The body of the status reply, ready to send. */
  readonly reply: string;
}

/** A run that has work left. */
export interface ActiveRun extends RunSummary {
  /** The execution together with its pending messages, as JSON. One write holds both, so they always agree. */
  readonly record: string;
  /** When the next message is due. */
  readonly wakeAt: number;
}

/** The sole right to work on a run. Once another worker has taken the run over, nothing done here has an effect. */
export interface Claim {
  readonly record: string;
  readonly cancelRequested: boolean;
  /** Extends the lease, and tells what has happened meanwhile. */
  renew(): Promise<'held' | 'cancelRequested' | 'lost'>;
  /** Answers `false` when the claim is lost. */
  save(run: ActiveRun): Promise<boolean>;
  /** Replaces the run with its last summary, which expires. Answers `false` when the claim is lost. */
  end(summary: RunSummary): Promise<boolean>;
  /** Gives the run up, and answers when to wake it: at `wakeAt`, or now for a cancel that was not seen. */
  release(wakeAt: number, cancelSeen: boolean): Promise<number>;
}

/** The truth about runs. A write that has resolved survives a crash. A failure is a {@link StoreUnavailableError}. */
export interface RunStore {
  create(key: string, run: ActiveRun, maxActive: number): Promise<'created' | 'exists' | 'full'>;
  summary(key: string): Promise<RunSummary | undefined>;
  /** Marks an active run for its worker. An unknown key ends as `ifUnknown`, so that a late start runs nothing. */
  requestCancel(key: string, ifUnknown: RunSummary): Promise<'requested' | 'ended' | 'unknown'>;
  /** Answers `undefined` when the run has ended, or another worker holds it. */
  claim(key: string): Promise<Claim | undefined>;
  /** Drops expired runs, and names those whose wake-up or worker has gone missing, each once in a lease. */
  sweep(): Promise<string[]>;
  countActive(): Promise<number>;
  /** Rejects unless a write would be taken. */
  check(): Promise<void>;
  close(): Promise<void>;
}

/** Carries wake-ups. One may come twice or be lost, since the store's sweep finds whatever is overdue. */
export interface RunQueue {
  wake(key: string, at: number): Promise<void>;
  /** Hands each due key to `work`, which must not reject, `concurrency` at a time. */
  consume(work: (key: string) => Promise<void>, concurrency: number): void;
  /** Stops consuming. `wake` still works. */
  pause(): Promise<void>;
  close(): Promise<void>;
}

export interface Backend {
  readonly store: RunStore;
  readonly queue: RunQueue;
}

export interface BackendSettings {
  /** The time of wake-ups and expiry. Redis keeps real time whatever this is. */
  readonly clock: Clock;
  /** How long an ended run is kept. */
  readonly retentionMs: number;
  /** How long a silent worker keeps its claim. A wake-up that is half this late counts as lost. */
  readonly leaseMs: number;
}

/** The store cannot be read or written now: the disk is full, or Redis is away. */
export class StoreUnavailableError extends StageKitError {
  static override readonly kind: string = 'StoreUnavailableError';

  constructor(cause: unknown) {
    super(`The store is unavailable: ${messageOf(cause)}`, { cause });
  }
}

/** Refuses data of a format that this release does not know. */
export function checkFormat(found: unknown, what: string): void {
  if (String(found) === String(FORMAT_VERSION)) return;
  throw new UsageError(
    `${what} has format version ${String(found)}, and this stage-host reads version ${FORMAT_VERSION}. ` +
      'Upgrade @org/host to the release that wrote it.',
  );
}
