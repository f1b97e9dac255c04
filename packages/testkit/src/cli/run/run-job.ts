import type { RunHooks } from '../../harness/session.ts';
import { runScenario } from '../../scenarios/run-scenario.ts';
import type { ScenarioResult } from '../../scenarios/scenario.ts';
import type { RunFlags } from '../commands/run.ts';
import { type Job, titleOf } from '../jobs/job.ts';
import { judgeRun, outcomeOfError } from './judge-run.ts';
import type { Outcome } from './outcome.ts';
import { showProgress } from './progress.ts';

async function runAsAsked(job: Job, hooks: RunHooks, flags: RunFlags): Promise<ScenarioResult> {
  if (flags.record) return (await import('../../replay/record-job.ts')).recordJob(job, hooks, flags);
  if (flags.viaHost) return (await import('../../via-host/run-via-host.ts')).runViaHost(job.scenario, hooks);
  return runScenario(job.scenario, hooks);
}

/** Runs one job. Whatever goes wrong is in its outcome. */
export async function runJob(job: Job, hooks: RunHooks, flags: RunFlags): Promise<Outcome> {
  const started = Date.now();
  const seconds = (): number => (Date.now() - started) / 1000;
  const progress = showProgress(titleOf(job));
  try {
    const result = await runAsAsked(job, { ...hooks, onEvent: progress.onEvent }, flags);
    return judgeRun(job, result, { strict: flags.strict, seconds: seconds() });
  } catch (error) {
    return outcomeOfError(job, error, seconds());
  } finally {
    progress.stop();
  }
}
