import type { Random } from '@org/stage-kit';

const CROCKFORD = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';

/** Randomness that repeats exactly for a seed: a counter, scrambled by MurmurHash3's finaliser. */
export function createSeededRandom(seed: number | string): Random {
  let counter = 0;
  for (const character of String(seed)) counter = scramble(counter + (character.codePointAt(0) ?? 0));

  function next(): number {
    counter = (counter + 0x9e3779b9) | 0;
    return scramble(counter) / 2 ** 32;
  }

  function uuid(): string {
    const digit = (place: string): number => (place === 'x' ? Math.floor(next() * 16) : 8 + Math.floor(next() * 4));
    return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, (place) => digit(place).toString(16));
  }

  return { next, uuid };
}

function scramble(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}

/** A ULID, as Orca's ids are: ten letters of time, and sixteen of chance. */
export function createUlid(time: number, random: Random): string {
  const digits = [...Math.max(0, Math.floor(time)).toString(32).padStart(10, '0')].map((digit) => parseInt(digit, 32));
  while (digits.length < 26) digits.push(Math.floor(random.next() * 32));
  return digits.map((digit) => CROCKFORD[digit]).join('');
}
