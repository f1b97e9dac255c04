import { existsSync } from 'node:fs';
import type { RunHooks } from '../../runtime/session.ts';
import type { Job, JobFlags } from '../../scenarios/job.ts';
import type { ScenarioResult } from '../../scenarios/scenario.ts';
import { printAside } from '../../terminal/output.ts';
import { count, printable } from '../../terminal/text.ts';
import { recordScenario } from './record-scenario.ts';
import { checkTarget, writeScenarios } from './write-scenario.ts';

export interface RecordFlags extends JobFlags {
  readonly recordTo?: string;
  readonly realTime?: boolean;
}

function besideSubject({ scenario: { run } }: Job): string {
  const stem = typeof run === 'string' && existsSync(run) ? `${run.replace(/\.\w+$/, '')}.` : '';
  return `${stem}recorded.scenario.yml`;
}

/** `testkit run --record`. */
export async function recordJob(job: Job, hooks: RunHooks, flags: RecordFlags): Promise<ScenarioResult> {
  const file = flags.recordTo ?? besideSubject(job);
  checkTarget(file);
  const recording = await recordScenario(job.scenario, hooks, flags);
  const { run, recorded, requestCount } = recording;
  if (requestCount === 0 || run.error?.usage) {
    printAside(
      `Nothing was saved: ${requestCount === 0 ? 'no request reached the network' : 'the run was cut short by a mistake'}.`,
    );
  } else {
    writeScenarios(file, [recorded], 'run --record');
    printAside(
      printable(`Saved ${count(requestCount, 'request')} to ${file}. Read it for secrets before you commit it.`),
    );
  }
  return recording;
}
