import { expect, it } from 'vitest';
import { scaleOf } from './scale.ts';

it('places times evenly when no wait is long', () => {
  const scale = scaleOf([10_000, 20_000, 40_000]);
  expect([0, 10_000, 20_000, 40_000].map(scale.place)).toEqual([0, 0.25, 0.5, 1]);
  expect(scale.compressed).toEqual([]);
});

it('draws a day among seconds short, and says so', () => {
  const scale = scaleOf([10_000, 20_000, 86_420_000, 86_430_000]);
  expect(scale.compressed).toEqual([{ start: 20_000, end: 86_420_000 }]);
  expect(scale.place(10_000)).toBe(1 / 8);
  expect(scale.ticks.at(-1)).toBe(86_430_000);
});

it('puts a run that took no time at the start', () => {
  expect(scaleOf([0, 0]).place(0)).toBe(0);
});
