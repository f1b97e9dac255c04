import type { AcceptedFinding, Finding, FindingKind } from './finding.ts';

/** Says that findings of a kind are meant, and why. */
export interface Acceptance {
  readonly kind: FindingKind;
  /** Only those about the stage with this name. */
  readonly stage?: string;
  /** Only those whose message contains this text. */
  readonly matching?: string;
  readonly reason: string;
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
