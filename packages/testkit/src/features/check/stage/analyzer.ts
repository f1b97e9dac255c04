import { UsageError } from '@org/stage-kit';
import { type HttpReply, messageOf } from '@org/stage-kit/runtime';
import type { StageRun } from '../../../runtime/run.ts';
import type { RunHooks } from '../../../runtime/session.ts';
import { checkExpectations } from '../../../scenarios/expectations.ts';
import type { Scenario } from '../../../scenarios/scenario.ts';
import type { Invariant } from '../check-options.ts';
import { type Baseline, isStatusCode, learnBaseline, stateOf } from './baseline.ts';
import { type Fault, faultAt, kindOf, placeOf } from './faults.ts';
import { expiredToken, expressionInjection, misreadReply, swallowedFailure, unreadPage } from './reply-rules.ts';
import {
  fingerprintOf,
  isUnmocked,
  namesNothing,
  onlyReads,
  replyFields,
  routeOf,
  tokenIn,
  tookEffect,
} from './requests.ts';
import { expiresTokens, runTrial, type TrialPlan } from './run-trial.ts';
import {
  extraRequest,
  type Identify,
  noteOnShortcut,
  resultDifference,
  secretInContext,
  secretInLog,
  staleContext,
  stateOutsideContext,
} from './state-rules.ts';
import { isTask, type Problem, type Trial } from './trial.ts';
import { FAILURE_WORDS, meaningOf } from './variations.ts';
import {
  type Assume,
  cancelThrows,
  endlessCall,
  repeatedRequest,
  reusedWork,
  unboundedPolling,
  workLeftRunning,
} from './work-rules.ts';

const RULES: readonly ((trial: Trial, baseline: Baseline, assume: Assume) => Problem[])[] = [
  repeatedRequest,
  reusedWork,
  workLeftRunning,
  cancelThrows,
  unboundedPolling,
  swallowedFailure,
  unreadPage,
  expressionInjection,
  secretInContext,
  secretInLog,
];

export interface AnalyzerOptions {
  /** Returns the scenario for each run, so that its fakes can be new each time. */
  readonly scenario: () => Scenario;
  readonly hooks: RunHooks;
  readonly series: TrialPlan['series'];
  readonly invariants: Readonly<Record<string, Invariant>>;
}

/** A trial, and what the rules made of it. */
export interface Analysis {
  readonly trial: Trial;
  readonly problems: readonly Problem[];
  readonly notes: readonly string[];
  /** The runs that it took, with those that the trial was compared with. */
  readonly runs: number;
}

/** Runs one scenario with any faults, one trial at a time, and applies the rules to each. `begin` comes first. */
export class Analyzer {
  baseline!: Baseline;
  #usualCalls: Map<string, number> | undefined;
  /** Whether two runs with the same replies have the same results. */
  #isSteady = true;
  #identify: Identify = fingerprintOf;
  #notes: string[] = [];
  #runs = 0;
  /** Whether the stage's modules have had one run since they were loaded, and that with no fault. */
  #hasRunOnce = false;

  constructor(private readonly options: AnalyzerOptions) {}

  /** Runs the scenario as it is, and learns from it. Refuses one that does not pass. */
  async begin(): Promise<Analysis> {
    const trial = await this.#run({ faults: [], fresh: true });
    this.baseline = learnBaseline(trial, this.options.scenario());
    if (endlessCall(trial)) return this.#conclude(trial, unboundedPolling(trial));
    this.#usualCalls = new Map();
    for (const { name, count } of trial.calls)
      this.#usualCalls.set(name, Math.max(count, this.#usualCalls.get(name) ?? 0));
    const problems = [...(await this.#findChance(trial)), ...(await this.#applyRules(trial))];
    // A stage that tosses a coin may fail by chance, which is then the finding.
    if (this.#isSteady) await this.#demandPass(trial);
    for (const exchange of trial.exchanges) {
      const token = tokenIn(exchange);
      if (token && !token.lifetimeMs)
        this.#notes.push(`Assumed that the token from ${routeOf(exchange)} lasts: its reply has no expires_in.`);
      if (!token && exchange.request.method === 'POST' && onlyReads(exchange))
        this.#notes.push(`Assumed that ${routeOf(exchange)} only reads.`);
    }
    return this.#conclude(trial, problems);
  }

  async analyze(faults: readonly Fault[], fresh: boolean): Promise<Analysis> {
    const usual = this.baseline.trial;
    // A token that a module has kept from an earlier trial would never be seen to expire.
    if (expiresTokens(faults)) {
      const trial = await this.#run({ faults, fresh: true });
      return this.#conclude(trial, usual.endings[0] === 'SUCCEEDED' ? expiredToken(trial) : []);
    }
    const isSecondRun = faults.includes('second-run');
    // Where only the process changes, the world must not, so that the run can be compared with the baseline.
    const onlyProcessChanges = faults.every((fault) => kindOf(fault) === 'takeover' || kindOf(fault) === 'second-run');
    // A stall, too, needs the work to stand as it did then.
    const replays = onlyProcessChanges || faults.every((fault) => kindOf(fault) === 'stall') ? usual : undefined;
    const mayRejoin = Object.keys(this.options.invariants).length === 0 && !isSecondRun;
    if (isSecondRun && !this.#hasRunOnce) await this.#run({ faults: [], fresh: true, replays });
    const stoppedReply = await this.#learnStoppedReply(faults, fresh);
    const trial = await this.#run({ faults, fresh: fresh && !isSecondRun, replays, mayRejoin, stoppedReply });
    if (onlyProcessChanges) {
      const differences = this.#isSteady ? stateOutsideContext(usual, trial, this.#identify) : [];
      return this.#conclude(trial, [...differences, ...(await this.#checkInvariants(trial))]);
    }
    return this.#conclude(trial, [
      ...(await this.#applyRules(trial)),
      ...(await this.#findMisreading(trial, fresh)),
      ...(await this.#findStaleContext(trial, { fresh, mayRejoin })),
    ]);
  }

  #conclude(trial: Trial, problems: readonly Problem[]): Analysis {
    const analysis = { trial, problems, notes: [...new Set(this.#notes)], runs: this.#runs };
    this.#notes = [];
    this.#runs = 0;
    return analysis;
  }

  #run(plan: Omit<TrialPlan, 'scenario' | 'hooks'>): Promise<Trial> {
    this.#runs++;
    this.#hasRunOnce = plan.fresh && plan.faults.length === 0;
    return runTrial({
      ...plan,
      scenario: this.options.scenario(),
      hooks: this.options.hooks,
      series: this.options.series,
      usualCalls: this.#usualCalls,
    });
  }

  async #demandPass({ session }: Trial): Promise<void> {
    const scenario = this.options.scenario();
    const run = await session.run.finish();
    const [failure] = checkExpectations(scenario, run);
    if (failure === undefined) return;
    const what =
      scenario.name === undefined ? 'the stage fails with no fault' : `the scenario "${scenario.name}" fails`;
    const cause = run.error && !failure.message.includes(run.error.message) ? ` ${run.error.message}` : '';
    throw new UsageError(`A check starts from a run that passes, but ${what}. ${failure.message}${cause}`);
  }

  async #applyRules(trial: Trial): Promise<Problem[]> {
    const note = (text: string): void => void this.#notes.push(text);
    // A passing scenario has no reason to mock the request that stops the work.
    for (const exchange of trial.exchanges.filter((each) => isUnmocked(each) && !namesNothing(each))) {
      note(`No mock matches ${routeOf(exchange)}, so what follows it was not checked. Add it to a scenario's "http".`);
    }
    const unseen = trial.exchanges.find(({ fault }) => fault === '404');
    if (unseen && trial.faults.length === 1 && trial.endings[0] !== this.baseline.trial.endings[0]) {
      note(`Assumed that the service shows new work at once: a 404 for the first ${routeOf(unseen)} fails the stage.`);
    }
    const mistaken = trial.calls.find(
      (call) => call.end?.error?.usage && isTask(call) && !call.exchanges.some(isUnmocked),
    );
    const mistake = mistaken?.end?.error;
    if (mistake && !endlessCall(trial))
      note(`After some faults the stage fails with a mistake of its own: ${mistake.message}`);
    return [...RULES.flatMap((rule) => rule(trial, this.baseline, note)), ...(await this.#checkInvariants(trial))];
  }

  async #checkInvariants(trial: Trial): Promise<Problem[]> {
    const found: Problem[] = [];
    for (const [name, invariant] of trial.endless ? [] : Object.entries(this.options.invariants)) {
      const broken = { kind: 'invariant', subject: name, matching: name } as const;
      const message = `The invariant "${name}" does not hold`;
      try {
        if ((await invariant(trial.session.snapshot() as StageRun)) === false)
          found.push({ ...broken, message: `${message}.` });
      } catch (error) {
        found.push({ ...broken, message: `${message}: ${messageOf(error)}` });
      }
    }
    return found;
  }

  /** What a poll returns once the work is stopped: it cancels the stage, and then asks the service itself. */
  async #learnStoppedReply(faults: readonly Fault[], fresh: boolean): Promise<HttpReply | undefined> {
    const { call, request } = placeOf(faults.find((fault) => kindOf(fault) === 'stopped') ?? '');
    if (call === undefined) return undefined;
    const { exchanges, probe } = await this.#run({ faults: [faultAt('cancel-after', call)], fresh });
    const poll = exchanges.find(({ point }) => point === request);
    if (poll === undefined) return undefined;
    const { method, url, headers, body } = poll.request;
    const reply = await probe({ method, url, headers, body }).catch(() => undefined);
    const after = { ...poll, response: { reply, tookMs: 0 } };
    const reportsFailure = replyFields(after).some(
      (field) => isStatusCode(field) || field.some((word) => meaningOf(word) === 'failure'),
    );
    const isUsual = this.baseline.trial.exchanges.some((each) => stateOf(each) === stateOf(after));
    return tookEffect(after) && reportsFailure && !isUsual ? reply : undefined;
  }

  async #findChance(usual: Trial): Promise<Problem[]> {
    for (const skew of ['low', 'high'] as const) {
      const again = await this.#run({ faults: [], fresh: true, replays: usual, skew });
      const difference = resultDifference(usual, again);
      if (difference ?? extraRequest(usual.exchanges, again.exchanges, fingerprintOf)) this.#identify = routeOf;
      if (difference === undefined) continue;
      this.#isSteady = false;
      const advice =
        "Take the time and chance from the call's clock and random, and keep nothing from one run for the next.";
      const message = `Two identical runs have different results: ${difference}. ${advice}`;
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

  async #findMisreading(trial: Trial, fresh: boolean): Promise<Problem[]> {
    const problems = misreadReply(trial, this.baseline);
    const isGuess = problems.length > 0 && trial.faults.some((fault) => kindOf(fault) === 'failed');
    for (const failureWord of isGuess ? FAILURE_WORDS.slice(1) : []) {
      const other = await this.#run({ faults: trial.faults, fresh, failureWord });
      if (misreadReply(other, this.baseline).length === 0) return [];
    }
    return problems;
  }

  async #findStaleContext(trial: Trial, plan: Pick<TrialPlan, 'fresh' | 'mayRejoin'>): Promise<Problem[]> {
    // A fault after the restart would meet the two runs at different points, or only one of them.
    const endsInRestart = trial.injected.length === trial.faults.length && trial.injected.at(-1)?.startsWith('restart');
    if (trial.staleKeys.length === 0 || !endsInRestart || trial.endings.length > 2) return [];
    const clean = await this.#run({ ...plan, faults: trial.faults, replays: trial, clearsContext: true });
    if (clean.injected.join() !== trial.injected.join()) return [];
    const found = staleContext(trial, clean, this.#identify, this.#isSteady);
    const note = found.length === 0 && trial.faults.join() === 'restart' ? noteOnShortcut(trial, clean) : undefined;
    if (note) this.#notes.push(note);
    return found;
  }
}
