import { getKey } from '@org/expression';
import { type Duration, type Values, z } from '@org/stage-kit';
import { durationSchema, valuesSchema } from '../../documents/validation.ts';

/** What a stage does in place of its real work. One of Spinnaker's stages also stores its usual results. */
export interface Stub {
  /**
   * `SUCCEEDED` by default, or `TERMINAL` with an `error`. The stage's failure option applies as usual.
   * When it is `SUCCEEDED`, settings that would fail the stage in Spinnaker are only warnings.
   */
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

export interface StubTables {
  readonly stubs?: Table<Stub>;
  readonly judgments?: Table<Judgment | string>;
}

export const stubSchema = z
  .strictObject({
    status: z
      .enum(['SUCCEEDED', 'TERMINAL', 'FAILED_CONTINUE', 'STOPPED', 'CANCELED', 'SKIPPED'])
      .describe('SUCCEEDED by default.'),
    duration: durationSchema.describe('The virtual time that the stage takes.'),
    context: valuesSchema.describe("Merged into the stage's context when it ends."),
    outputs: valuesSchema.describe('What the stage offers to later stages.'),
    error: z.string().describe('Why the stage fails. It makes TERMINAL the default status.'),
    properties: z
      .union([z.string(), valuesSchema])
      .describe("What the job's property file holds: its values, or its text."),
    propertyFile: z
      .string()
      .describe("The path of a .properties, YAML or JSON file to use as the job's property file."),
  })
  .partial()
  .refine((stub) => stub.properties === undefined || stub.propertyFile === undefined, {
    path: ['propertyFile'],
    error: 'Give "properties" or "propertyFile", not both',
  });

export const judgmentSchema = z
  .strictObject({
    decision: z.enum(['continue', 'stop', 'none']).describe('continue by default. With none, nobody answers.'),
    input: z.string().describe("One of the stage's options."),
    after: durationSchema.describe('How long the answer takes.'),
    user: z.string().describe('Who answers.'),
  })
  .partial();

/** What a table can name a stage by. */
export interface Named {
  readonly name: string;
  readonly refId?: string;
  readonly type?: string;
}

/** The most specific first. */
export function keysFor({ name, refId, type }: Named): string[] {
  return [name, refId, type].filter((key) => key !== undefined);
}

/** The entry for a stage in its first run (0), its second (1), and so on. */
export function entryFor<Entry>(table: Table<Entry> | undefined, stage: Named, run: number): Entry | undefined {
  const found = keysFor(stage).map((key) => getKey(table ?? {}, key));
  const entries = [found.find((entry) => entry !== undefined) ?? []].flat() as Entry[];
  return entries[Math.min(run, entries.length - 1)];
}
