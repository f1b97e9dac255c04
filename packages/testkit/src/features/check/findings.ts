import type { Run } from '../../runtime/run.ts';
import type { RunHooks } from '../../runtime/session.ts';
import type { Acceptance, FindingKind, Scenario } from '../../scenarios/scenario.ts';

/** Something that would go wrong in production. */
export interface Finding {
  readonly kind: FindingKind;
  /** What is wrong, and what to do about it. */
  readonly message: string;
  /** The steps that lead to it, one sentence each. */
  readonly story: readonly string[];
  /** A shell command that shows it again. */
  readonly reproduce: string;
  /** What to add to `accept`, with a `reason`, if the finding is meant. */
  readonly accept?: Omit<Acceptance, 'reason'>;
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
  /** What the search assumed or could not see, as sentences. */
  readonly notes: readonly string[];
}

function covers({ kind, stage, matching = '' }: Acceptance, finding: Finding): boolean {
  return (
    kind === finding.kind && (stage === undefined || stage === finding.stage) && finding.message.includes(matching)
  );
}

/** Separates the findings that stand from those that their author has accepted. */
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

/** The command line from which a check was started. */
export interface CommandLine {
  /** Returns the command that runs one of the scenarios, with further arguments. */
  write(start: Scenario, args: readonly string[]): string;
  /** Parses that command and loads what it names. If it cannot be run, this adds a note and returns nothing. */
  read(
    start: Scenario,
    args: readonly string[],
    notes: Set<string>,
  ): Promise<{ scenario: Scenario; hooks: RunHooks } | undefined>;
}

/** What the command adds to a search. */
export interface SearchOptions<Task, Report> {
  readonly hooks?: RunHooks;
  readonly command?: CommandLine;
  /** Runs tasks with `run`, or has other threads run them, and returns their reports in order. */
  readonly runAll?: (tasks: readonly Task[], run: (task: Task) => Promise<Report>) => Promise<Report[]>;
}

export async function runInTurn<Task, Report>(
  tasks: readonly Task[],
  run: (task: Task) => Promise<Report>,
): Promise<Report[]> {
  const reports: Report[] = [];
  for (const task of tasks) reports.push(await run(task));
  return reports;
}
