import { expect, it } from 'vitest';
import { fold, MAX_ENTRIES } from './describe-run.ts';

const entriesOf = (keys) => keys.map((key, at) => ({ key, at, turn: at }));
const keyOf = ({ key }) => key;

it('folds polls of several requests, keeping the first time and the last contents', () => {
  expect(fold(entriesOf(['start', 'a', 'b', 'a', 'b', 'a']), keyOf).entries).toEqual([
    { key: 'start', at: 0, turn: 0, times: 1 },
    { key: 'a', at: 1, turn: 5, times: 3 },
    { key: 'b', at: 2, turn: 4, times: 2 },
  ]);
});

it('leaves out the middle of a long list, and counts it', () => {
  const { entries, omitted } = fold(entriesOf(Array.from({ length: 1000 }, (_, index) => String(index))), keyOf);
  expect([entries.length, omitted]).toEqual([MAX_ENTRIES, 1000 - MAX_ENTRIES]);
  expect([entries[0].key, entries.at(-1).key]).toEqual(['0', '999']);
});
