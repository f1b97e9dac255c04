import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatDuration, toMillis } from './duration.ts';

it.each([
  [250, 250],
  ['250', 250],
  ['250ms', 250],
  ['1.5m', 90_000],
  ['1h 30m', 5_400_000],
  ['1d', 86_400_000],
])('reads %j', (duration, millis) => {
  expect(toMillis(duration)).toBe(millis);
});

it.each(['', 'soon', '5 minutes', '-1s', '1m5', -1, NaN, Infinity])(
  'refuses %j, naming what it was for',
  (duration) => {
    expect(() => toMillis(duration, 'The backoff')).toThrow(/^The backoff is .*Write milliseconds/);
  },
);

it('reads back whatever it writes', () => {
  fc.assert(
    fc.property(fc.nat(), (millis) => toMillis(formatDuration(millis)) === millis),
    { seed: 1 },
  );
});
