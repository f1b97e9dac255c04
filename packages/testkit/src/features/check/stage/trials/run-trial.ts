import type { RunHooks } from '../../../../runtime/session.ts';
import { startScenario } from '../../../../scenarios/run-scenario.ts';
import type { Scenario } from '../../../../scenarios/scenario.ts';
import type { Fault } from '../faults.ts';
import type { UsualCounts } from './pacing.ts';
import { Saboteur } from './saboteur.ts';
import { tapeOf } from './tape.ts';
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
  /** The trial whose ids it has, and whose answers it gets in place of the services'. */
  readonly replays?: Trial;
  /** At a restart, takes from the context what earlier lives left there. */
  readonly forgetful?: boolean;
}

/**
 * A service that remembers would answer a key of an earlier run with that run's work, long since ended. A real one also
 * remembers earlier checks.
 */
function newIdSeed({ scenario: { allowNet = [], services = [], http = {} }, usual }: TrialPlan): string | undefined {
  const hasHandlers = Object.values(http)
    .flat()
    .some((reply) => typeof reply === 'function');
  const remembers = allowNet.length > 0 || (usual !== undefined && (hasHandlers || services.length > 0));
  return remembers ? crypto.randomUUID() : undefined;
}

/** Runs a scenario once, with faults. */
export async function runTrial(plan: TrialPlan): Promise<Trial> {
  const { scenario, hooks, faults, replays } = plan;
  const tape = replays && tapeOf(replays.exchanges);
  const idSeed = replays ? replays.idSeed : newIdSeed(plan);
  const config = [
    scenario.config,
    ...(hooks.configSources ?? []).map((source) => ('values' in source ? source.values : undefined)),
  ];
  // The hooks are made before the session that they serve. Nothing calls them until it runs, but for the launch's events.
  const late: { saboteur?: Saboteur } = {};
  const saboteur = (): Saboteur => late.saboteur as Saboteur;
  const session = await startScenario(scenario, {
    ...hooks,
    idSeed,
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
    idSeed,
    config,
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
