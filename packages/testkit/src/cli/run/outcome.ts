import type { ScenarioResult } from '../../scenarios/scenario.ts';
import type { Job } from '../jobs/job.ts';
import type { Place, PlaceFinder } from './places.ts';

/** One reason why a run did not pass, or one warning. */
export interface Problem extends Place {
  readonly message: string;
  readonly diff?: string;
}

/** What came of a job, or of a file that gave none. */
export interface Outcome extends Pick<Job, 'file' | 'name'> {
  /** `error` is bad input, found before the run or by a task. */
  readonly verdict: 'passed' | 'failed' | 'error';
  readonly problems: readonly Problem[];
  readonly warnings: readonly Problem[];
  /** Real time. */
  readonly seconds: number;
  /** Absent when the run could not start or end. */
  readonly result?: ScenarioResult;
  readonly placeOf?: PlaceFinder;
}
