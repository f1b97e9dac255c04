import { UsageError, type Values, z } from '@org/stage-kit';
import { describeIssues } from '@org/stage-kit/runtime';
import type { StageRun } from '../../runtime/run.ts';
import { type Acceptance, STAGE_FINDINGS } from '../../scenarios/scenario.ts';

/** What must hold at the end of every run, whatever went wrong in it. It returns `false`, or throws, when it does not. */
export type Invariant<Outputs = Values> = (run: StageRun<Partial<Outputs>>) => unknown;

/** What an author adds to a check. A stage file, or a scenario file in code, may export it as `check`. */
export interface CheckSettings<Outputs = Values> {
  /** By a sentence that says what must hold. */
  readonly invariants?: Readonly<Record<string, Invariant<Outputs>>>;
  readonly accept?: readonly Acceptance[];
  /** How many runs to spend on combinations of faults, after each fault has been tried alone. 50 by default. */
  readonly budget?: number;
}

const settingsSchema = z.strictObject({
  invariants: z
    .record(
      z.string(),
      z.custom((value) => typeof value === 'function', 'Expected a function'),
    )
    .optional(),
  accept: z
    .array(
      z.strictObject({
        kind: z.enum(STAGE_FINDINGS),
        stage: z.string().optional(),
        matching: z.string().optional(),
        reason: z.string('Say why the finding is accepted').trim().min(1, 'Say why the finding is accepted'),
      }),
    )
    .optional(),
  budget: z.int().min(0).optional(),
});

export function readSettings(given: unknown, source: string): CheckSettings {
  const { error } = settingsSchema.safeParse(given);
  if (error) throw new UsageError(`${source}: ${describeIssues(error).join('; ')}`);
  return given as CheckSettings;
}
