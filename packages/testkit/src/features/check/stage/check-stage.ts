import type { Values } from '@org/stage-kit';
import type { StageSource } from '../../../harness/run-stage.ts';
import type { Observers, StageOptions } from '../../../runtime/options.ts';
import type { Scenario } from '../../../scenarios/scenario.ts';
import type { CheckSettings } from '../check-options.ts';
import type { CheckResult } from '../findings.ts';

/** The options of `checkStage`: those of a run that passes, and its own. A scenario will do. */
export interface StageCheckOptions<Input = Values, Outputs = Values>
  extends Omit<StageOptions<Input>, keyof Observers>, Pick<Scenario, 'expect'>, CheckSettings<Outputs> {
  /** Tries just these faults, together, as a finding names them. */
  readonly faults?: readonly string[];
  /** Returns new fakes for each run, where they have state of their own. */
  readonly eachRun?: () => Pick<Scenario, 'services' | 'http'>;
}

/**
 * Runs a stage again and again with a fault at each point, and reports what would go wrong in production. Give the
 * stage by its path to have its modules loaded anew, as they are when another replica takes over.
 *
 * @example
 * const { findings } = await checkStage('src/backup.ts', { http: routes });
 * expect(findings).toEqual([]);
 */
export async function checkStage<Input = Values, Context = Values, Outputs = Values, Services = Values>(
  stage: StageSource<Input, Context, Outputs, Services>,
  options: StageCheckOptions<NoInfer<Input>, NoInfer<Outputs>> = {},
): Promise<CheckResult> {
  const { faults, eachRun, invariants, accept, budget, ...setup } = options;
  const [{ readSettings }, { searchStage }] = await Promise.all([import('../check-options.ts'), import('./search.ts')]);
  const settings = readSettings({ invariants, accept, budget }, 'The options of checkStage()');
  return searchStage([{ ...setup, run: stage }], { ...settings, faults, eachRun });
}
