import { backoff } from '@org/stage-kit';
import fc from 'fast-check';
import { expect, test } from 'vitest';

function delays(rule, draw = 0.5, count = 5) {
  const found = [];
  for (let attempt = 1; attempt <= count; attempt++) {
    found.push(rule.delayMs({ attempt, previousMs: found.at(-1) ?? 0, random: { next: () => draw } }));
  }
  return found;
}

test.each([
  ['constant', backoff.constant('2s'), [2000, 2000, 2000, 2000, 2000]],
  ['linear', backoff.linear({ initial: 100, step: 50, max: 275 }), [100, 150, 200, 250, 275]],
  ['exponential', backoff.exponential({ initial: 100, factor: 3, max: '1s' }), [100, 300, 900, 1000, 1000]],
  ['full jitter', backoff.fullJitter({ initial: 100, max: 500 }), [50, 100, 200, 250, 250]],
  ['decorrelated jitter', backoff.decorrelatedJitter({ initial: 100, max: 1000 }), [200, 350, 575, 913, 1000]],
])('%s backoff gives its sequence of delays', (_name, rule, expected) => {
  expect(delays(rule)).toEqual(expected);
});

test('no delay leaves the range from zero to the cap, however many attempts there are', () => {
  const kinds = fc.constantFrom('linear', 'exponential', 'fullJitter', 'decorrelatedJitter');
  const property = fc.property(kinds, fc.nat(1000), fc.nat(99), (kind, initial, percent) =>
    delays(backoff[kind]({ initial, max: 5000 }), percent / 100, 1500).every((delay) => delay >= 0 && delay <= 5000),
  );
  fc.assert(property, { seed: 1, examples: [['exponential', 0, 0]] });
});

test('options that make no sense are refused by name', () => {
  expect(() => backoff.exponential({ initial: 'soon' })).toThrow('"initial" of backoff.exponential() is "soon"');
  expect(() => backoff.exponential({ factor: 0.5 })).toThrow('at least 1');
  expect(() => backoff.linear({ initial: '1m', max: '1s' })).toThrow('less than its "initial"');
  expect(() => backoff.linear('5s')).toThrow('takes options');
});
