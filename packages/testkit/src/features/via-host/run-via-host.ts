import { UsageError } from '@org/stage-kit';
import type { HttpTransport } from '@org/stage-kit/runtime';
import type { Run } from '../../runtime/run.ts';
import type { RunHooks, Session } from '../../runtime/session.ts';
import { checkExpectations } from '../../scenarios/expectations.ts';
import { startScenario } from '../../scenarios/run-scenario.ts';
import type { Scenario, ScenarioResult } from '../../scenarios/scenario.ts';
import { ALIAS, tellRefusals, webhooksFor } from './as-webhook.ts';
import { type Heard, seenFromBothEnds, stillExpected } from './both-ends.ts';
import { type LoopbackHost, startLoopbackHost } from './loopback-host.ts';

/** Orca does not wait for the hooks that its cancel sets off. This much is left to them. */
const AFTERMATH_MS = 10 * 60_000;

function startHost(session: Session, http: HttpTransport, scenario: Scenario, heard: Heard[]): Promise<LoopbackHost> {
  const { wiring, simulation } = session;
  return startLoopbackHost({
    wiring,
    http,
    startTime: simulation.startTime,
    random: simulation.random,
    callTimeout: scenario.watchdog ?? '10s',
    onEvent: (event, key) => void heard.push({ event, key }),
  });
}

/** A folder may hold pipelines that have no custom stage. */
async function finishWithoutHost(scenario: Scenario, session: Session): Promise<ScenarioResult> {
  const hosted = session.run.execution.stages.find(({ context }) => context.alias === ALIAS);
  if (hosted) {
    throw new UsageError(`--via-host needs the stage "${hosted.type}". Name its file or package with --plugin.`);
  }
  const plain = await session.run.finish();
  const run = { ...plain, notes: [...plain.notes, 'Nothing ran in the host, since no plugin was loaded.'] };
  const failures = checkExpectations(scenario, run);
  return { scenario, run, passed: failures.length === 0, failures };
}

/**
 * Runs a scenario with the plugins' stages in the real host, which Orca's webhook stage drives over a socket. The host
 * catches up with the run's virtual time around each of Orca's requests, and the run's mocks answer its stages.
 */
export async function runViaHost(scenario: Scenario, hooks: RunHooks = {}): Promise<ScenarioResult> {
  const heard: Heard[] = [];
  let mocks: HttpTransport | undefined;
  let host: LoopbackHost | undefined;
  let webhooks: ReturnType<typeof webhooksFor> | undefined;

  const session: Session = await startScenario(scenario, {
    ...hooks,
    interceptors: [...(hooks.interceptors ?? []), tellRefusals],
    onEvent(event) {
      heard.push({ event });
      hooks.onEvent?.(event);
    },
    resolveStage: ({ type }, found) =>
      (found === session.wiring.stage(type) ? webhooks?.get(type) : undefined) ?? found,
    wrapHttp(send) {
      mocks = send;
      return async (request) => {
        if (!host || !request.url.startsWith(`${host.url}/`)) return send(request);
        await host.advanceTo(session.simulation.clock.now());
        return host.send(request);
      };
    },
  });

  if (session.wiring.stageTypes.length === 0) return finishWithoutHost(scenario, session);

  let run: Run;
  try {
    const { wiring, simulation } = session;
    host = await startHost(session, mocks as HttpTransport, scenario, heard);
    webhooks = webhooksFor(
      wiring.stageTypes.flatMap((type) => wiring.stage(type) ?? []),
      host,
    );
    const inOrca = await session.run.finish();
    await host.advanceTo(simulation.clock.now() + AFTERMATH_MS);
    run = seenFromBothEnds(inOrca, heard, host.url);
  } finally {
    await host?.close();
  }
  const failures = checkExpectations({ ...scenario, expect: stillExpected(scenario.expect) }, run);
  return { scenario, run, passed: failures.length === 0, failures };
}
