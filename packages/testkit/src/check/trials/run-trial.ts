import type { RunHooks } from '../../harness/session.ts';
import { startScenario } from '../../scenarios/run-scenario.ts';
import type { Scenario } from '../../scenarios/scenario.ts';
import type { Fault } from '../faults.ts';
import type { UsualCounts } from './pacing.ts';
import { Saboteur } from './saboteur.ts';
import type { Tape } from './tape.ts';
import type { Trial } from './trial.ts';
import { tapWire } from './wire-tap.ts';

export interface TrialPlan {
  readonly scenario: Scenario;
  readonly hooks: RunHooks;
  readonly faults: readonly Fault[];
  /** Loads the stage's modules anew first. */
  readonly fresh: boolean;
  /** Absent for the first run, which sets what is usual. */
  readonly usual?: UsualCounts;
  /** Lets the trial stop once it has rejoined the usual run. */
  readonly mayRejoin?: boolean;
  readonly tape?: Tape;
  /** At a restart, takes from the context what earlier lives left there. */
  readonly forgetful?: boolean;
}

/** Runs a scenario once, with faults. */
export async function runTrial(plan: TrialPlan): Promise<Trial> {
  const { scenario, hooks, faults, tape } = plan;
  // The hooks are made before the session that they serve. Nothing calls them until it runs, but for the launch's events.
  const late: { saboteur?: Saboteur } = {};
  const saboteur = (): Saboteur => late.saboteur as Saboteur;
  const session = await startScenario(scenario, {
    ...hooks,
    interceptors: [(call, next) => saboteur().interceptor(call, next)],
    onEvent: (event) => late.saboteur?.recorder.onEvent(event),
    beforeDelivery: (delivery) => saboteur().before(delivery),
    afterDelivery: (delivery) => saboteur().after(delivery),
    wrapHttp(send) {
      const strikes = (fault: Fault): boolean => saboteur().strikes(fault);
      const tapped = tapWire(send, { trial: () => trial, tape, strikes, isStalled: () => saboteur().isStalled });
      return (request) => (late.saboteur ? tapped(request) : send(request));
    },
  });
  const trial: Trial = {
    faults,
    session,
    struck: [],
    steps: [],
    calls: [],
    exchanges: [],
    stored: new Map(),
    endings: [],
    staleKeys: [],
  };
  late.saboteur = new Saboteur(trial, plan);
  if (plan.fresh) await session.rewire();

  const { simulation, executionId, stageId = '' } = session;
  const isCutShort = (): boolean => trial.endless !== undefined || trial.rejoined === true;
  while (!(await simulation.runUntil(isCutShort)) && (saboteur().wantsRestart || saboteur().strikes('restart'))) {
    saboteur().wantsRestart = false;
    await simulation.engine.restart(executionId, stageId);
  }
  return trial;
}
