import { UsageError } from '@org/stage-kit';
import type { RunHooks } from '../../runtime/session.ts';
import { ALIAS } from '../../runtime/webhook-route/limits.ts';
import type { RouteHooks } from '../../runtime/webhook-route/route-session.ts';
import { checkExpectations } from '../../scenarios/expectations.ts';
import { startScenario } from '../../scenarios/run-scenario.ts';
import type { Expectations, Scenario, ScenarioResult } from '../../scenarios/scenario.ts';

const UNCHECKED =
  'Orca polled the host, so expected times and warnings, and the context of a hosted stage, were not checked.';

/** What a scenario can still expect when Orca sees its stage only through polls. */
function stillExpected({ status, error, outputs, requests, stages = {} }: Expectations): Expectations {
  const untimed = Object.entries(stages).map(
    ([name, expected]) =>
      [
        name,
        typeof expected === 'string' ? expected : { ...expected, startsAt: undefined, duration: undefined },
      ] as const,
  );
  return { status, error, outputs, requests, stages: Object.fromEntries(untimed) };
}

/** Runs a scenario on the webhook route: every custom stage runs in the real host, however it is written. */
export async function runViaHost(scenario: Scenario, hooks: RunHooks = {}): Promise<ScenarioResult> {
  const routeHooks: RouteHooks = { ...hooks, viaHost: true };
  const session = await startScenario(scenario, routeHooks);
  // A folder may hold pipelines that have no custom stage.
  const hasPlugins = session.wiring.stageTypes.length > 0;
  const hosted = session.run.execution.stages.find(({ context }) => context.alias === ALIAS);
  if (hosted && !hasPlugins) {
    throw new UsageError(`--via-host needs the stage "${hosted.type}". Name its file or package with --plugin.`);
  }
  const finished = await session.run.finish();
  const note = hasPlugins ? UNCHECKED : 'Nothing ran in the host, since no plugin was loaded.';
  const run = { ...finished, notes: [...finished.notes, note] };
  const expect = hasPlugins && scenario.expect ? stillExpected(scenario.expect) : scenario.expect;
  const failures = checkExpectations({ ...scenario, expect }, run);
  return { scenario, run, passed: failures.length === 0, failures };
}
