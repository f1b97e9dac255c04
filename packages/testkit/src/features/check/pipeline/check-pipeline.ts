import type { PipelineSetup, PipelineSource, Setup } from '../../../runtime/options.ts';
import type { Acceptance } from '../../../scenarios/scenario.ts';
import type { CheckResult } from '../findings.ts';

/** The options of `checkPipeline`: those of the run that the search starts from, and its own. */
export interface PipelineCheckOptions extends Setup, PipelineSetup {
  /** The most paths to run. 2,000 by default, and fewer for a pipeline of over 50 stages. */
  readonly budget?: number;
  /** The findings that are meant. */
  readonly accept?: readonly Acceptance[];
}

/**
 * Tries each option of every judgment and parameter, and each stage failing. It finds stages that no path reaches,
 * expressions that fail on some path, failures that the pipeline hides, and a pipeline that never succeeds.
 *
 * @example
 * const { findings } = await checkPipeline('deploy.json');
 * expect(findings.map((finding) => finding.story)).toEqual([]);
 */
export async function checkPipeline(
  pipeline: PipelineSource,
  options: PipelineCheckOptions = {},
): Promise<CheckResult> {
  const { budget, ...setup } = options;
  const { searchPaths } = await import('./search.ts');
  return searchPaths([{ ...setup, run: pipeline }], { budget });
}
