import { stringifyJson } from '@org/expression';
import { isCode } from '../../scenarios/run-scenario.ts';
import { type Job, titleOf } from './job.ts';

/** One stage or pipeline, with all that runs it. */
export interface Subject<Item extends Job = Job> {
  readonly title: string;
  readonly kind: 'stage' | 'pipeline';
  readonly jobs: [Item, ...Item[]];
}

/** Groups jobs by what they run, in the order in which each first appears. */
export function bySubject<Item extends Job>(jobs: readonly Item[]): Subject<Item>[] {
  const subjects = new Map<string, Subject<Item>>();
  for (const job of jobs) {
    const { run = '', stage, pipeline, origin } = job.scenario;
    const kind = isCode(run) ? 'stage' : 'pipeline';
    const inline = kind === 'pipeline' && typeof run === 'object' ? stringifyJson(run) : undefined;
    const key = JSON.stringify([job.file, stage, pipeline, inline]);
    const title = titleOf({ file: job.file, name: origin && !inline ? (stage ?? pipeline) : job.name });
    if (!subjects.get(key)?.jobs.push(job)) subjects.set(key, { title, kind, jobs: [job] });
  }
  return [...subjects.values()];
}
