import type { Duration, Values } from '@org/stage-kit';

/** What a stage does in place of its real work. Beneath it, a cloud stage still leaves what later stages read. */
export interface Stub {
  /** `SUCCEEDED` by default, or `TERMINAL` with an `error`. The stage's failure option applies as usual. */
  readonly status?: 'SUCCEEDED' | 'TERMINAL' | 'FAILED_CONTINUE' | 'STOPPED' | 'CANCELED' | 'SKIPPED';
  /** The virtual time that it takes. None by default. */
  readonly duration?: Duration;
  /** Merged into the stage's context when it ends. */
  readonly context?: Values;
  readonly outputs?: Values;
  /** Why it fails. */
  readonly error?: string;
  /** What the job's property file holds: its values, or its text. */
  readonly properties?: Values | string;
  /** The path of a .properties, YAML or JSON file to use as the job's property file. */
  readonly propertyFile?: string;
}

/** A person's answer to a manual judgment. */
export interface Judgment {
  /** `continue` by default. With `none`, nobody answers. */
  readonly decision?: 'continue' | 'stop' | 'none';
  /** One of the stage's options. To continue, the first by default. */
  readonly input?: string;
  /** How long the answer takes. No time by default. */
  readonly after?: Duration;
  readonly user?: string;
}

/** By stage name, refId or type. A list has one entry for each time that the stage runs, and its last repeats. */
export type Table<Entry> = Readonly<Record<string, Entry | readonly Entry[]>>;

export interface StandInTables {
  readonly stubs?: Table<Stub>;
  readonly judgments?: Table<Judgment | string>;
}
