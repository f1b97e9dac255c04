import { UsageError } from '@org/stage-kit';
import type { Secrets } from '@org/stage-kit/runtime';
import type { Run } from '../../../runtime/run.ts';
import { createSeededRandom } from '../../../runtime/scheduler/seeded-random.ts';
import type { CheckResult, Finding } from '../findings.ts';
import type { Suspicion } from './detectors/suspicion.ts';
import { endlessCall } from './detectors/unbounded-polling.ts';
import { type Examination, Examiner, type Subject } from './examiner.ts';
import type { Fault } from './faults.ts';
import { faultsAfter, firstFaults } from './points.ts';
import { tellStory } from './story.ts';
import { secretsSeenIn } from './trials/secrets-seen.ts';
import type { Trial } from './trials/trial.ts';

export interface SearchOptions extends Subject {
  readonly budget?: number;
  /** Tries just these, together. */
  readonly faults?: readonly Fault[];
  /** Spells out how to run the scenario with some faults again. */
  readonly reproduce: (faults: readonly Fault[]) => string;
  /** The flaws that other scenarios have shown already. The search adds its own. */
  readonly known?: Set<string>;
}

const DEFAULT_BUDGET = 50;
const MAX_FAULTS = 3;

/** Combinations grow only from trials up to this length, so that a day of polling does not run fifty times more. */
const MAX_CALLS_TO_COMBINE = 200;

const keyOf = ({ kind, subject }: Suspicion): string => `${kind} ${subject}`;

/** The run has masked the secrets that it knew, but not those that only the check has seen. */
function maskRun({ stage, toOrcaJson, ...fields }: Run, secrets: Secrets): Run {
  return {
    ...secrets.mask(fields),
    stage: (name) => secrets.mask(stage(name)),
    toOrcaJson: (options) => secrets.maskText(toOrcaJson(options)),
  };
}

function toFinding({ kind, message, evidence }: Suspicion, trial: Trial, { reproduce }: SearchOptions): Finding {
  const { session, faults } = trial;
  const secrets = secretsSeenIn(trial);
  const story = [...tellStory(trial), ...(evidence ? [evidence] : [])];
  const told = secrets.mask(session.wiring.secrets.mask({ message, story }));
  const stage = session.run.execution.stages.find(({ id }) => id === session.stageId)?.name;
  const finding = { kind, ...told, reproduce: reproduce(faults), faults, stage };
  // Not enumerable, so that a failed assertion on findings shows the story, and not a day of events.
  return Object.defineProperty(finding, 'run', { value: maskRun(session.snapshot(), secrets) });
}

/** Drops each fault that the flaw does not need. Every try has fresh modules, as the command that reproduces it will. */
async function shrink(examiner: Examiner, { trial }: Examination, key: string): Promise<Examination | undefined> {
  const attempt = async (faults: readonly Fault[]): Promise<Examination | undefined> => {
    const examination = await examiner.examine(faults, true);
    return examination.suspicions.some((each) => keyOf(each) === key) ? examination : undefined;
  };
  let best = await attempt(trial.faults);
  for (const fault of best ? trial.faults : []) {
    const fewer = best?.trial.faults.filter((each) => each !== fault) ?? [];
    if (fewer.length > 0) best = (await attempt(fewer)) ?? best;
  }
  return best;
}

/** Runs a scenario with each fault alone, and then with seeded combinations. */
export async function searchFaults(options: SearchOptions): Promise<Omit<CheckResult, 'accepted'>> {
  const { budget = DEFAULT_BUDGET, known = new Set() } = options;
  const examiner = new Examiner(options);
  const findings: Finding[] = [];
  const stems: { faults: readonly Fault[]; next: Fault[] }[] = [];
  const result = (): Omit<CheckResult, 'accepted'> => ({
    findings,
    notes: [...examiner.notes],
    runs: examiner.runs,
    complete: stems.length === 0,
  });

  async function report(examination: Examination, isFinal: boolean): Promise<void> {
    for (const key of new Set(examination.suspicions.map(keyOf))) {
      if (known.has(key)) continue;
      const shrunk = isFinal ? examination : await shrink(examiner, examination, key);
      const suspicion = shrunk?.suspicions.find((each) => keyOf(each) === key);
      if (shrunk === undefined || suspicion === undefined) continue;
      known.add(key);
      findings.push(toFinding(suspicion, shrunk.trial, options));
    }
  }

  const usual = await examiner.begin();
  if (options.faults?.length) {
    const examination = await examiner.examine(options.faults, true);
    demandStruck(examination.trial);
    await report(examination, true);
    return result();
  }
  await report(usual, true);
  if (options.faults || endlessCall(usual.trial)) return result();

  const secondRun = await examiner.examine(['second-run'], true);
  // Loading modules takes longer than most runs, so they are kept, unless one run leaves its mark on the next.
  const fresh = secondRun.suspicions.length > 0;
  async function attempt(faults: readonly Fault[]): Promise<void> {
    const examination = await examiner.examine(faults, fresh);
    await report(examination, false);
    const { trial } = examination;
    const canGrow =
      faults.length < MAX_FAULTS && trial.struck.length === faults.length && trial.calls.length <= MAX_CALLS_TO_COMBINE;
    const next = budget > 0 && canGrow ? faultsAfter(trial) : [];
    if (next.length > 0)
      stems.push({ faults, next: trial.rejoined ? next.filter((fault) => fault !== 'restart') : next });
  }
  for (const faults of firstFaults(usual.trial)) await attempt(faults);
  await report(secondRun, true);

  const random = createSeededRandom(`${options.scenario().seed ?? 1}/faults`);
  const pick = (length: number): number => Math.floor(random.next() * length);
  for (let spent = 0; spent < budget && stems.length > 0; spent++) {
    const index = pick(stems.length);
    const { faults, next } = stems[index] as (typeof stems)[number];
    const added = next.splice(pick(next.length), 1);
    if (next.length === 0) stems.splice(index, 1);
    await attempt([...faults, ...added]);
  }
  return result();
}

function demandStruck({ faults, struck, calls }: Trial): void {
  const missed = faults.find((fault) => fault !== 'second-run' && !struck.includes(fault));
  if (missed === undefined) return;
  const last = new Map(calls.filter(({ hook }) => hook === 'execute').map(({ name, point }) => [name, point]));
  throw new UsageError(
    `The run never came to the fault "${missed}". Its tasks got as far as ${[...last.values()].join(', ')}.`,
  );
}
