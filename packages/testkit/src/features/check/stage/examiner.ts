import { UsageError } from '@org/stage-kit';
import type { RunHooks } from '../../../runtime/session.ts';
import { checkExpectations } from '../../../scenarios/expectations.ts';
import type { Scenario } from '../../../scenarios/scenario.ts';
import type { Invariant } from '../check-options.ts';
import { cancelThrows } from './detectors/cancel-throws.ts';
import { answerDifference, extraRequest, identifier, requestDifference } from './detectors/differences.ts';
import { brokenInvariants } from './detectors/invariants.ts';
import { repeatedRequest } from './detectors/repeated-request.ts';
import { secretInContext } from './detectors/secret-in-context.ts';
import { noteOnShortcut, staleContext } from './detectors/stale-context.ts';
import type { Suspicion, Usual } from './detectors/suspicion.ts';
import { swallowedFailure } from './detectors/swallowed-failure.ts';
import { endlessCall, unboundedPolling } from './detectors/unbounded-polling.ts';
import { workLeftRunning } from './detectors/work-left-running.ts';
import { type Fault, kindOf } from './faults.ts';
import { fingerprintOf, isUnmocked, namesNothing, routeOf } from './requests.ts';
import { countCalls, type UsualCounts } from './trials/pacing.ts';
import { runTrial, type TrialPlan } from './trials/run-trial.ts';
import { withSkewedRandom } from './trials/skewed-random.ts';
import type { Trial } from './trials/trial.ts';

const DETECTORS = [repeatedRequest, workLeftRunning, cancelThrows, unboundedPolling, swallowedFailure, secretInContext];

export interface Subject {
  /** Gives the scenario for each run, so that its fakes can be new each time. */
  readonly scenario: () => Scenario;
  readonly hooks: RunHooks;
  readonly invariants: Readonly<Record<string, Invariant>>;
}

export interface Examination {
  readonly trial: Trial;
  readonly suspicions: readonly Suspicion[];
}

/** Runs one scenario with any faults, and says what is suspect about each run. `begin` comes first. */
export class Examiner {
  runs = 0;
  readonly notes = new Set<string>();
  #usual!: Usual;
  #counts: UsualCounts | undefined;
  /** Whether two runs in the same world give the same answers, and the same requests. */
  #steady = { answers: true, requests: true };

  constructor(private readonly subject: Subject) {}

  /** Runs the scenario as it is, and learns what is usual. Refuses one that does not pass. */
  async begin(): Promise<Examination> {
    const trial = await this.#run({ faults: [], fresh: true });
    this.#usual = { trial, requests: new Set(trial.exchanges.map(fingerprintOf)) };
    if (endlessCall(trial)) return { trial, suspicions: unboundedPolling(trial, this.#usual) };
    this.#counts = countCalls(trial);
    const suspicions = [...(await this.#compareTwins(trial)), ...(await this.#detect(trial))];
    // A stage that tosses a coin may fail by chance, which is then the finding.
    if (this.#steady.answers) await this.#demandPass(trial);
    return { trial, suspicions };
  }

  async examine(faults: readonly Fault[], fresh: boolean): Promise<Examination> {
    const isSecondRun = faults.includes('second-run');
    // Where only the process changes, the world must not, so that the run can be held to the usual one.
    const onlyProcessChanges = faults.every((fault) => kindOf(fault) === 'takeover' || kindOf(fault) === 'second-run');
    // A stall, too, needs the work to stand as it did then.
    const replays =
      onlyProcessChanges || faults.every((fault) => kindOf(fault) === 'stall') ? this.#usual.trial : undefined;
    const mayRejoin = Object.keys(this.subject.invariants).length === 0 && !isSecondRun;
    if (isSecondRun) await this.#run({ faults: [], fresh: true, replays });
    const trial = await this.#run({ faults, fresh: fresh && !isSecondRun, replays, mayRejoin });
    if (onlyProcessChanges) {
      const broken = await brokenInvariants(trial, this.subject.invariants);
      return { trial, suspicions: [...this.#compareProcesses(trial), ...broken] };
    }
    return {
      trial,
      suspicions: [...(await this.#detect(trial)), ...(await this.#compareRestarts(trial, { fresh, mayRejoin }))],
    };
  }

  #run(plan: Omit<TrialPlan, 'scenario' | 'hooks'>): Promise<Trial> {
    this.runs++;
    return runTrial({ ...plan, scenario: this.subject.scenario(), hooks: this.subject.hooks, usual: this.#counts });
  }

  async #demandPass({ session }: Trial): Promise<void> {
    const scenario = this.subject.scenario();
    const run = await session.run.finish();
    const [failure] = checkExpectations(scenario, run);
    if (failure === undefined) return;
    const what =
      scenario.name === undefined ? 'the stage fails with no fault' : `the scenario "${scenario.name}" fails`;
    const cause = run.error && !failure.message.includes(run.error.message) ? ` ${run.error.message}` : '';
    throw new UsageError(`A check starts from a run that passes, but ${what}. ${failure.message}${cause}`);
  }

  async #detect(trial: Trial): Promise<Suspicion[]> {
    // A passing scenario has no reason to mock the request that stops the work.
    for (const exchange of trial.exchanges.filter((each) => isUnmocked(each) && !namesNothing(each))) {
      this.notes.add(
        `No mock answers ${routeOf(exchange)}, so what follows it was not checked. Add it to a scenario's "http".`,
      );
    }
    const mistake = trial.calls.find(({ end, exchanges }) => end?.error?.usage && !exchanges.some(isUnmocked))?.end
      ?.error;
    if (mistake && !endlessCall(trial))
      this.notes.add(`After some faults the stage fails with a mistake of its own: ${mistake.message}`);
    const found = DETECTORS.flatMap((detect) => detect(trial, this.#usual));
    return [...found, ...(await brokenInvariants(trial, this.subject.invariants))];
  }

  async #compareTwins(usual: Trial): Promise<Suspicion[]> {
    for (const side of ['low', 'high'] as const) {
      const twin = await withSkewedRandom(side, () => this.#run({ faults: [], fresh: true, replays: usual }));
      if (extraRequest(usual.exchanges, twin.exchanges, fingerprintOf)) this.#steady.requests = false;
      const difference = answerDifference(usual, twin);
      if (difference === undefined) continue;
      this.#steady = { answers: false, requests: false };
      const advice =
        "Take the time and chance from the call's clock and random, and keep nothing from one run for the next.";
      const message = `Two identical runs give different results: ${difference}. ${advice}`;
      return [
        {
          kind: 'nondeterministic',
          subject: '',
          message,
          evidence: `In a second run with the same replies, ${difference}.`,
        },
      ];
    }
    return [];
  }

  #compareProcesses(trial: Trial): Suspicion[] {
    const usual = this.#usual.trial;
    if (!this.#steady.answers) return [];
    const difference =
      requestDifference(usual, trial, identifier(!this.#steady.requests)) ?? answerDifference(usual, trial);
    if (difference === undefined) return [];
    const when = trial.faults.includes('second-run')
      ? 'in its second run in a process'
      : 'when another replica takes over';
    const message = `The stage keeps state outside its context: ${when}, ${difference}. Return what a later call needs as context.`;
    return [
      { kind: 'state-outside-context', subject: '', message, evidence: `The replies are the same, yet ${difference}.` },
    ];
  }

  async #compareRestarts(trial: Trial, plan: Pick<TrialPlan, 'fresh' | 'mayRejoin'>): Promise<Suspicion[]> {
    if (trial.staleKeys.length === 0) return [];
    const clean = await this.#run({ ...plan, faults: trial.faults, replays: trial, forgetful: true });
    const found = staleContext(trial, clean, identifier(!this.#steady.requests), this.#steady.answers);
    const note = found.length === 0 && trial.faults.join() === 'restart' ? noteOnShortcut(trial, clean) : undefined;
    if (note) this.notes.add(note);
    return found;
  }
}
