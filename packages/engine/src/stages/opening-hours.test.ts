import type { Values } from '@org/core';
import { expect, test } from 'vitest';
import { nextOpening, readOpenings, weekClock } from './opening-hours.ts';

const hours = (startHour: number, endHour: number) => [{ startHour, endHour }];

function opens(restriction: Values, now: string): string {
  const time = nextOpening(readOpenings(restriction), Date.parse(now), weekClock('Europe/Berlin'));
  return new Date(time).toISOString().slice(0, 19);
}

test.each([
  ['is open to the end of its last minute', { whitelist: hours(9, 11) }, '2026-01-05T10:00:59Z', '2026-01-05T10:00:59'],
  ['then opens the next day', { whitelist: hours(9, 11) }, '2026-01-05T10:01:00Z', '2026-01-06T08:00:00'],
  ['with days alone opens at midnight', { days: [1] }, '2026-01-05T10:00:30Z', '2026-01-10T23:00:00'],
  [
    'closes at midnight on its last day',
    { whitelist: hours(22, 2), days: [2] },
    '2026-01-05T23:30:00Z',
    '2026-01-11T23:00:00',
  ],
  ['follows the change to summer time', { whitelist: hours(9, 11) }, '2026-03-28T12:00:00Z', '2026-03-29T07:00:00'],
  ['follows the change to winter time', { whitelist: hours(9, 11) }, '2026-10-24T12:00:00Z', '2026-10-25T08:00:00'],
])('a window %s', (_, restriction, now, expected) => expect(opens(restriction, now)).toBe(expected));

test('a window that can never open is refused', () => {
  expect(() => readOpenings({ days: [0] })).toThrow('never opens');
  expect(() => readOpenings({ whitelist: hours(9, 24) })).toThrow('HourOfDay');
});
