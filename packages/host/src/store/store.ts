import { type Clock, type Logger, StageKitError, UsageError } from '@org/stage-kit';
import { messageOf } from '@org/stage-kit/runtime';

/** The version of everything that a store holds. Format 1 had no checksums, and is migrated. */
export const FORMAT_VERSION = 2;

/** All that a request needs of a run, and all that is kept of one that has ended. */
export interface RunSummary {
  /** Empty for a key that was cancelled before it was started, or whose entry is damaged. */
  readonly stageType: string;
  /** The body of the status response, ready to send. */
  readonly reply: string;
}

/** A run that has work left. */
export interface ActiveRun extends RunSummary {
  /** The execution together with its pending messages, as JSON. One write holds both, so they always agree. */
  readonly record: string;
  /** When the next message is due. */
  readonly wakeAt: number;
}

/** When a run should next be worked on. */
export interface Wakeup {
  readonly key: string;
  readonly stageType: string;
  readonly at: number;
  /** The run has a cancel to deal with, so it does not queue behind ordinary calls. */
  readonly cancel?: boolean;
}

/** How a worker leaves a run that has not ended. */
export interface Pause {
  readonly wakeAt: number;
  readonly cancelSeen: boolean;
  /** The run, if it has changed since it was last saved. */
  readonly run?: ActiveRun;
  /** This replica cannot work on the run. Its own sweep skips it for a while, so that another replica takes it. */
  readonly passOn?: boolean;
}

/** The sole right to work on a run. Once another worker has taken the run over, nothing done here has an effect. */
export interface Claim {
  /** `undefined` when the record is missing or fails its checksum. */
  readonly record: string | undefined;
  readonly cancelRequested: boolean;
  /** How many workers in a row claimed the run and vanished without saving it. */
  readonly crashes: number;
  /** What the last of them passed to `blame`. */
  readonly blamed: string | undefined;
  /** Extends the lease, and returns what has happened meanwhile. */
  renew(): Promise<'held' | 'cancelRequested' | 'lost'>;
  /** Returns `false` when the claim is lost, as the next two do. */
  save(run: ActiveRun): Promise<boolean>;
  /** Replaces the run with its last summary, which expires. With `quarantine`, the record is kept for good. */
  end(summary: RunSummary, quarantine?: boolean): Promise<boolean>;
  /** Gives the run up. It is due at once if it has a cancel that was not seen. */
  release(pause: Pause): Promise<'released' | 'cancelRequested' | 'lost'>;
  /** Records, before it returns, that the run's code is about to take the process down. It also works after `release`. */
  blame(problem: string): void;
}

/** An active run as an operator sees it. */
export interface StoredRun extends RunSummary, Pick<Claim, 'record' | 'cancelRequested' | 'crashes'> {
  readonly claimed: boolean;
}

/** The truth about runs. A write that has resolved survives a crash. A failure is a {@link StoreUnavailableError}. */
export interface RunStore {
  /** Whether other replicas may use it at the same time. */
  readonly shared: boolean;
  create(key: string, run: ActiveRun, maxActive: number): Promise<'created' | 'exists' | 'full'>;
  /** Reading the summary of an active run counts as a poll. */
  summary(key: string): Promise<RunSummary | undefined>;
  /** Marks an active run for its worker. An unknown key ends as `ifUnknown`, so that a late start runs nothing. */
  requestCancel(key: string, ifUnknown: RunSummary): Promise<'requested' | 'ended' | 'unknown'>;
  /**
   * Returns `undefined` when the run has ended or another worker holds it. A run with more than `maxCrashes`, none of
   * them blamed on it, is not claimed: the number is returned instead.
   */
  claim(key: string, maxCrashes: number): Promise<Claim | number | undefined>;
  /** Drops expired runs, and returns those that no worker is looking after, each at most once in a lease. */
  sweep(): Promise<Wakeup[]>;
  /** The active runs that have been neither polled for this long nor cancelled. */
  unpolled(millis: number): Promise<string[]>;
  activeKeys(): Promise<string[]>;
  /** Returns `undefined` unless the run is active. */
  inspect(key: string): Promise<StoredRun | undefined>;
  /** Ends an active run whoever holds it. Returns `false` when it is not active. */
  forceEnd(key: string, summary: RunSummary): Promise<boolean>;
  countActive(): Promise<number>;
  /** Rejects unless active runs can be written. */
  check(): Promise<void>;
  close(): Promise<void>;
}

export interface StoreSettings {
  /** The time of wake-ups and expiry. Redis keeps real time whatever this is. */
  readonly clock: Clock;
  /** How long an ended run is kept. */
  readonly retentionMs: number;
  /** How long a silent worker keeps its claim. */
  readonly leaseMs: number;
  readonly log: Logger;
}

/** A run that nobody has claimed this long after it was due is left to the sweep. */
export const overdueAfter = (leaseMs: number): number => Math.min(leaseMs / 2, 1000);

/** How long a replica's sweep skips a run that it has passed on. */
export const PASS_ON_MS = 3000;

const DAMAGED = "The run's data in the host's store is damaged, so its result is unknown. No clean-up was run.";

/** What a run ends as when the store cannot be trusted about it. */
export const DAMAGED_RUN: RunSummary = {
  stageType: '',
  reply: JSON.stringify({ status: 'TERMINAL', progress: DAMAGED, outputs: {}, error: DAMAGED }),
};

/** Served for an active run whose summary is damaged, until a worker saves or ends it. */
export const UNREADABLE_PROGRESS: RunSummary = {
  stageType: '',
  reply: JSON.stringify({ status: 'RUNNING', progress: 'Running', outputs: {} }),
};

/** The store cannot be read or written now: the disk is full, or Redis is down. */
export class StoreUnavailableError extends StageKitError {
  static override readonly kind: string = 'StoreUnavailableError';

  constructor(cause: unknown) {
    super(`The store is unavailable: ${messageOf(cause)}`, { cause });
  }
}

/** Refuses data of a format that this release does not know. */
export function checkFormat(found: unknown, what: string): void {
  if (['1', String(FORMAT_VERSION)].includes(String(found))) return;
  throw new UsageError(
    `${what} has format version ${String(found)}, and this stage-host reads up to version ${FORMAT_VERSION}. ` +
      'Upgrade @org/host to the release that wrote it.',
  );
}
