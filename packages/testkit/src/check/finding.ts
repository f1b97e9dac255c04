import type { Run } from '../harness/run.ts';
import type { Scenario } from '../scenarios/scenario.ts';

/** What the check of a stage can find. */
export const STAGE_FINDINGS = [
  'repeated-request',
  'work-left-running',
  'cancel-throws',
  'state-outside-context',
  'stale-context',
  'unbounded-polling',
  'swallowed-failure',
  'secret-in-context',
  'nondeterministic',
  'invariant',
] as const;

/** What the check of a pipeline can find. */
export const PIPELINE_FINDINGS = ['unreachable-stage', 'expression-fails', 'ignored-failure'] as const;

export type FindingKind = (typeof STAGE_FINDINGS)[number] | (typeof PIPELINE_FINDINGS)[number];

/** Something that would go wrong in production. */
export interface Finding {
  readonly kind: FindingKind;
  /** What is wrong, and what to do about it. */
  readonly message: string;
  /** How it comes about, a sentence a step. */
  readonly story: readonly string[];
  /** A shell command that shows it again. */
  readonly reproduce: string;
  /** The name of the stage at fault. */
  readonly stage?: string;
  /** For a stage: the fewest faults that bring it about, as `--fault` and the option `faults` take them. */
  readonly faults?: readonly string[];
  /** For a pipeline: the scenario that takes this path. */
  readonly scenario?: Scenario;
  /** The run that shows it. */
  readonly run?: Run;
}

export interface AcceptedFinding extends Finding {
  readonly reason: string;
}

/** What a check found. */
export interface CheckResult {
  readonly findings: readonly Finding[];
  /** The findings that their author has accepted. */
  readonly accepted: readonly AcceptedFinding[];
  readonly runs: number;
  /** `false` when the budget ended the search. */
  readonly complete: boolean;
  /** What the search left open, as sentences. */
  readonly notes: readonly string[];
}
