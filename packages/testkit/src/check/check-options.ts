import { UsageError, type Values, z } from '@org/stage-kit';
import { describeIssues } from '@org/stage-kit/runtime';
import type { StageRun } from '../harness/run.ts';
import { type Finding, type FindingKind, PIPELINE_FINDINGS, STAGE_FINDINGS } from './finding.ts';

/** What must hold at the end of every run, whatever went wrong in it. It answers `false`, or throws, when it does not. */
export type Invariant<Outputs = Values> = (run: StageRun<Partial<Outputs>>) => unknown;

/** A finding that the author has weighed and lives with. */
export interface Acceptance {
  readonly kind: FindingKind;
  /** Text that the finding's message must contain, such as its request. By default, all of its kind. */
  readonly match?: string;
  readonly reason: string;
}

/** What an author adds to a check. A stage file may export it as `check`, and `NAME.check.ts` by default. */
export interface CheckSettings<Outputs = Values> {
  /** By a sentence that says what must hold. */
  readonly invariants?: Readonly<Record<string, Invariant<Outputs>>>;
  readonly accept?: readonly Acceptance[];
  /** How many runs to spend on combinations of faults, after each fault has been tried alone. 50 by default. */
  readonly budget?: number;
}

/** What a check found. */
export interface CheckResult {
  /** Empty when the check has passed. */
  readonly findings: readonly Finding[];
  readonly accepted: readonly (Finding & { readonly reason: string })[];
  /** What the check could not judge, and what is worth a look but is no finding. */
  readonly notes: readonly string[];
  readonly runs: number;
}

const settingsSchema = z.strictObject({
  invariants: z.record(z.string(), z.custom((value) => typeof value === 'function', 'Expected a function')).optional(),
  accept: z
    .array(
      z.strictObject({
        kind: z.enum([...STAGE_FINDINGS, ...PIPELINE_FINDINGS]),
        match: z.string().optional(),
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

/** Sets aside the findings that are accepted, and notes each acceptance that no longer applies. */
export function applyAcceptances(result: CheckResult, accept: readonly Acceptance[] = [], isWhole = true): CheckResult {
  const fits = ({ kind, match = '' }: Acceptance, finding: Finding): boolean => kind === finding.kind && finding.message.includes(match);
  const findings: Finding[] = [];
  const accepted = [...result.accepted];
  for (const finding of result.findings) {
    const reason = accept.find((each) => fits(each, finding))?.reason;
    if (reason === undefined) findings.push(finding);
    else accepted.push({ ...finding, reason });
  }
  const unused = accept.filter((each) => isWhole && !result.findings.some((finding) => fits(each, finding)));
  const notes = unused.map(({ kind, reason }) => `The accepted ${kind} ("${reason}") was not found. Remove it if it is mended.`);
  return { ...result, findings, accepted, notes: [...result.notes, ...notes] };
}
