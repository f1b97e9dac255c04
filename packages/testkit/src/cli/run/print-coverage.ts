import { formatCoverage } from '../../paths/coverage-text.ts';
import { coverPipeline, coverStage } from '../../paths/coverage.ts';
import { outlineOf } from '../../paths/outline.ts';
import { readPipeline } from '../../harness/read-sources.ts';
import { colorsFor } from '../colors.ts';
import type { RunFlags } from '../commands/run.ts';
import { bySubject } from '../jobs/subjects.ts';
import { print, printAside } from '../output.ts';
import type { Outcome } from './outcome.ts';

/** `--coverage`: what the runs of each stage and pipeline took, and what none did. */
export function printCoverage(outcomes: readonly Outcome[], { json }: RunFlags): void {
  const colors = colorsFor(json ? process.stderr : process.stdout);
  const ran = outcomes.flatMap(({ file, name, result }) => (result ? { file, name, ...result } : []));
  for (const { title, kind, jobs } of bySubject(ran)) {
    const [{ scenario }] = jobs;
    const runs = jobs.map(({ run }) => run);
    const covered =
      kind === 'stage' ? coverStage(runs) : coverPipeline(outlineOf(readPipeline(scenario.run ?? '', scenario)), runs);
    const lines = formatCoverage(title, kind === 'stage' ? 'tasks' : 'stages', covered, colors);
    (json ? printAside : print)(['', ...lines].join('\n'));
  }
}
