import { UsageError } from '@org/stage-kit';
import { describe, expect, test } from 'vitest';
import { isScenarioFileName } from '../documents/index.ts';
import { loadScenarios, scenariosFor } from '../scenarios/load-scenarios.ts';
import { runScenario } from '../scenarios/run-scenario.ts';

/**
 * Declares a test for each scenario in a scenario file, or each that belongs to a stage or pipeline file.
 *
 * @example
 * await testScenarios('src/plugin.ts');
 */
export async function testScenarios(file: string): Promise<void> {
  const scenarios = await (isScenarioFileName(file) ? loadScenarios(file) : scenariosFor(file));
  if (scenarios.length === 0) throw new UsageError(`${file} exports no scenarios, and none are saved beside it.`);
  describe(file, () => {
    for (const scenario of scenarios) test(scenario.name, async () => expect(await runScenario(scenario)).toPass());
  });
}
