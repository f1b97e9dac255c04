import { AsyncLocalStorage } from 'node:async_hooks';

const skew = new AsyncLocalStorage<'low' | 'high'>();
const WIDTH = 0.01;

let users = 0;
let original = Math.random;

function skewed(): number {
  const side = skew.getStore();
  if (side === undefined) return original();
  return side === 'low' ? original() * WIDTH : 1 - WIDTH + original() * WIDTH;
}

/**
 * Runs work in which `Math.random` stays near one end of its range. Two runs that toss a coin would otherwise agree
 * half of the time. Code outside the work gets the real thing.
 */
export async function withSkewedRandom<Result>(side: 'low' | 'high', work: () => Promise<Result>): Promise<Result> {
  if (users++ === 0) [original, Math.random] = [Math.random, skewed];
  try {
    return await skew.run(side, work);
  } finally {
    if (--users === 0) {
      Math.random = original;
      skew.disable();
    }
  }
}
