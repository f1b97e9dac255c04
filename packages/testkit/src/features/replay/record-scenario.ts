import { setTimeout as sleep } from 'node:timers/promises';
import { isComplete, toMillis, UsageError, type Values } from '@org/stage-kit';
import { type HttpTransport, NetworkError } from '@org/stage-kit/runtime';
import type { RunHooks, Session } from '../../runtime/session.ts';
import { checkExpectations } from '../../scenarios/expectations.ts';
import { startScenario } from '../../scenarios/run-scenario.ts';
import type { Scenario, ScenarioResult } from '../../scenarios/scenario.ts';
import { learnSecrets } from './named-secrets.ts';
import { type Exchange, toRoutes } from './recorded-routes.ts';

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
const TICK_MS = 100;

export interface Recording extends ScenarioResult {
  /** The same run with mocks in place of the network. Secrets are masked in it. */
  readonly recorded: Scenario;
  readonly requestCount: number;
}

function recordInto(exchanges: Exchange[]): (send: HttpTransport) => HttpTransport {
  return (send) => async (request) => {
    const exchange: Exchange = { request };
    exchanges.push(exchange);
    try {
      return (exchange.outcome = await send(request));
    } catch (error) {
      if (error instanceof NetworkError) exchange.outcome = error.failure;
      throw error;
    }
  };
}

/** On virtual time a real server would get a day's polls at once, and no time to do its work. */
async function keepPace({ run, simulation }: Session, { stopAt }: Scenario, isPaced: () => boolean): Promise<void> {
  const end = simulation.startTime + (stopAt === undefined ? Infinity : toMillis(stopAt));
  const goesOn = (): boolean => !isComplete(simulation.execution().status) && simulation.clock.now() + TICK_MS <= end;
  if (stopAt === undefined) await simulation.runUntil(isPaced);
  while (goesOn() && (isPaced() || stopAt !== undefined)) {
    if (isPaced()) await sleep(TICK_MS);
    await run.advance(TICK_MS);
  }
}

/** Files and the environment stay where they are. Flags are kept, or the recording could not run without them. */
function configOf({ config }: Scenario, { configSources = [] }: RunHooks): Values | undefined {
  const flags = configSources.filter((source) => source.kind === 'flags').map((source) => source.values);
  return flags.length > 0 ? Object.assign({}, config, ...flags) : config;
}

/** Runs a scenario against the hosts that it allows. `realTime` keeps pace with the wall clock for loopback too. */
export async function recordScenario(
  scenario: Scenario,
  hooks: RunHooks,
  { realTime = false } = {},
): Promise<Recording> {
  if (!scenario.allowNet?.length)
    throw new UsageError('--record needs --allow-net HOST, for each host that the run may reach.');
  const exchanges: Exchange[] = [];
  const session = await startScenario(scenario, { ...hooks, wrapNetwork: recordInto(exchanges) });
  let isPaced = realTime;
  await keepPace(
    session,
    scenario,
    () => (isPaced ||= exchanges.some(({ request }) => !LOOPBACK.test(new URL(request.url).hostname))),
  );

  const { secrets } = session.wiring;
  await session.run.finish();
  const routes = toRoutes(exchanges, secrets);
  const { allowNet: _allowNet, origin: _origin, expect, ...given } = { ...scenario, config: configOf(scenario, hooks) };
  learnSecrets(given, secrets);
  const run = session.snapshot();
  const failures = checkExpectations(scenario, run);
  const expected = {
    ...expect,
    status: run.status,
    ...(Object.keys(run.outputs).length > 0 && { outputs: run.outputs }),
  };
  const recorded = secrets.mask({
    ...given,
    name: 'as recorded',
    http: { ...scenario.http, ...routes },
    expect: expected,
  });
  return { scenario, run, passed: failures.length === 0, failures, recorded, requestCount: exchanges.length };
}
