/** The randomness of one run: seeded in a test, so that the run repeats exactly. */
export interface Random {
  /** A number from 0 up to, but not including, 1. */
  next(): number;
  /** A version 4 UUID. */
  uuid(): string;
}

export const systemRandom: Random = { next: () => Math.random(), uuid: () => crypto.randomUUID() };
