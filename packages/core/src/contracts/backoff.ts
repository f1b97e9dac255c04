import type { Random } from '../surroundings/random.ts';

/** What a {@link Backoff} knows when it chooses a delay. */
export interface BackoffState {
  /** How many attempts have been made: 1 for the first delay. */
  attempt: number;
  /** The last delay in milliseconds; 0 before the first. */
  previousMs: number;
  random: Random;
}

/** A rule for the delay between attempts. It holds no state, so one value can serve any number of runs. */
export interface Backoff {
  delayMs(state: BackoffState): number;
}
