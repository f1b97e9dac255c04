import { z } from '@org/stage-kit';

/** One run of an experiment. It keeps whatever else ChAP says about it. */
export const Run = z.looseObject({
  id: z.string(),
  state: z.string().nullish().describe('COMPLETED, FAILED or CANCELLED once the run has ended.'),
  outcome: z.string().nullish().describe('PASSED if the service withstood the experiment.'),
});

export type Run = z.output<typeof Run>;

export function hasEnded(run: Run): boolean {
  return run.state === 'COMPLETED' || run.state === 'FAILED' || run.state === 'CANCELLED';
}
