import type { Delivery, Interceptor } from '@org/engine';
import { toMillis } from '@org/stage-kit';
import { type Fault, faultAt, INTERRUPTION_KINDS, INTERRUPTIONS, kindOf } from '../faults.ts';
import { hasRejoined, limitPolling, PAST_ANY_TIMEOUT } from './pacing.ts';
import { Recorder } from './recorder.ts';
import type { TrialPlan } from './run-trial.ts';
import { findStaleKeys, forgetKeys } from './stale-keys.ts';
import type { Call, Trial } from './trial.ts';

const PAUSE_MS = toMillis('5m');

/** Lets a trial's faults strike around the calls of its run. */
export class Saboteur {
  readonly recorder: Recorder;
  isStalled = false;
  wantsRestart = false;
  readonly #waiting: Set<Fault>;
  #seen: Call | undefined;

  constructor(
    readonly trial: Trial,
    private readonly plan: TrialPlan,
  ) {
    this.recorder = new Recorder(trial);
    this.#waiting = new Set(plan.faults.filter((fault) => kindOf(fault) !== 'second-run'));
  }

  strikes(fault: Fault): boolean {
    if (!this.#waiting.delete(fault)) return false;
    this.trial.struck.push(fault);
    return true;
  }

  readonly interceptor: Interceptor = (active, next) => {
    if (active.builtIn) return next();
    const call = this.recorder.begin(active);
    if (!this.strikes(faultAt('twice', call.point))) return next();
    const crash = (): void => {
      call.crashed = true;
      this.trial.steps.push('The process dies before the result is stored, so the call is delivered again.');
      active.abandon();
    };
    return next().then(crash, crash);
  };

  async before({ message }: Delivery): Promise<void> {
    const { recorder, trial } = this;
    const isRestart = message.type === 'StartStage' && message.stageId === trial.session.stageId && recorder.life > 0;
    const stage = isRestart || message.type === 'RunTask' ? recorder.stage(message.stageId) : undefined;
    if (stage && isRestart) {
      trial.staleKeys = findStaleKeys(trial, stage);
      if (this.plan.forgetful) forgetKeys(trial, stage);
    }
    if (stage === undefined || message.type !== 'RunTask' || this.#waiting.size === 0) return;
    const task = stage.tasks.find(({ id }) => id === message.taskId)?.name;
    const point = recorder.nextPoint(recorder.nameOf({ stageId: stage.id, stage: stage.name, task, hook: 'execute' }));
    if (this.strikes(faultAt('takeover', point))) {
      trial.steps.push('Another replica takes over, with a new container and freshly loaded modules.');
      await trial.session.rewire();
    }
    await this.#interrupt('before', point);
  }

  async after({ message }: Delivery): Promise<void> {
    const { recorder, trial, plan } = this;
    const call = 'stageId' in message ? recorder.latest(message.stageId) : undefined;
    if (call) recorder.noteStored(call.stageId);
    if (call === undefined || call === this.#seen || message.type !== 'RunTask') return;
    this.#seen = call;
    if (this.strikes(faultAt('stall', call.point))) {
      this.isStalled = true;
      trial.steps.push('The remote work makes no more progress: each request gets the answer that it got last.');
    }
    await this.#interrupt('after', call.point);
    limitPolling(trial, call, plan.usual);
    const isOver = this.#waiting.size === 0 && !this.wantsRestart && !this.isStalled;
    if (isOver && plan.mayRejoin && plan.usual && hasRejoined(trial, call, plan.usual)) trial.rejoined = true;
  }

  async #interrupt(side: 'before' | 'after', point: string): Promise<void> {
    const { simulation, executionId } = this.trial.session;
    for (const kind of this.#waiting.size > 0 ? INTERRUPTION_KINDS : []) {
      if (!this.strikes(faultAt(`${kind}-${side}`, point))) continue;
      this.trial.steps.push(INTERRUPTIONS[kind]);
      this.wantsRestart ||= kind === 'restart';
      if (kind === 'timeout') simulation.jump(PAST_ANY_TIMEOUT);
      else await simulation.engine[kind === 'pause' ? 'pause' : 'cancel'](executionId);
      const resumeAt = simulation.clock.now() - simulation.startTime + PAUSE_MS;
      if (kind === 'pause') simulation.at(resumeAt, () => simulation.engine.resume(executionId));
    }
  }
}
