import type { Run } from '../../runtime/run.ts';
import type { Acceptance, FindingKind, Scenario } from '../../scenarios/scenario.ts';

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

interface AcceptedFinding extends Finding {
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

function covers({ kind, stage, matching = '' }: Acceptance, finding: Finding): boolean {
  return (
    kind === finding.kind && (stage === undefined || stage === finding.stage) && finding.message.includes(matching)
  );
}

/** Parts the findings that stand from those that their author has accepted. */
export function applyAcceptances(
  found: readonly Finding[],
  acceptances: readonly Acceptance[],
): { findings: Finding[]; accepted: AcceptedFinding[] } {
  const findings: Finding[] = [];
  const accepted: AcceptedFinding[] = [];
  for (const finding of found) {
    const acceptance = acceptances.find((each) => covers(each, finding));
    if (acceptance) accepted.push({ ...finding, reason: acceptance.reason });
    else findings.push(finding);
  }
  return { findings, accepted };
}
