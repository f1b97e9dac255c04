import { runScenario as runWithHooks } from './run-scenario.ts';
import type { Scenario, ScenarioResult } from './scenario.ts';

/**
 * Runs a scenario and checks its expectations. Only a mistake in the scenario itself rejects.
 *
 * @example
 * const { passed, failures } = await runScenario({ run: 'deploy.json', expect: { stages: { Deploy: 'SKIPPED' } } });
 */
export function runScenario(scenario: Scenario): Promise<ScenarioResult> {
  return runWithHooks(scenario);
}
