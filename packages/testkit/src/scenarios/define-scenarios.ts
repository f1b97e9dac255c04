import type { Scenario } from './scenario.ts';

/** Scenarios, and beside them the keys that they share. */
export interface ScenarioGroup extends Scenario {
  readonly scenarios: readonly Scenario[];
}

/**
 * Types the scenarios that a stage file exports as `scenarios`, or a scenario file by default.
 *
 * @example
 * export default defineScenarios([{ name: 'counts down', context: { from: 2 }, expect: { duration: '2m' } }]);
 */
export function defineScenarios(scenarios: readonly Scenario[]): readonly Scenario[];
export function defineScenarios(group: ScenarioGroup): ScenarioGroup;
export function defineScenarios(scenarios: readonly Scenario[] | ScenarioGroup): readonly Scenario[] | ScenarioGroup {
  return scenarios;
}
