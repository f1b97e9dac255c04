import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { createFairQueue } from './fair-queue.ts';

it('takes turns between stage types, however much each has waiting', async () => {
  const queue = createFairQueue(1, ['a', 'b']);
  const started = [];
  for (const name of ['a1', 'a2', 'a3', 'a4', 'b1', 'b2']) queue.add(name[0], async () => started.push(name));
  await nextTurn();
  expect(started).toEqual(['a1', 'b1', 'a2', 'b2', 'a3', 'a4']);
});

it.each([
  [['a'], 6],
  [['a', 'b', 'c'], 4],
  [[...'abcdefgh'], 3],
])('reserves a slot for each idle type of %j, up to half of them', (types, expected) => {
  const queue = createFairQueue(6, types);
  let started = 0;
  for (let count = 0; count < 10; count++) queue.add('a', () => new Promise(() => started++));
  expect(started).toBe(expected);
});
