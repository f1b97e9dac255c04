import { defineStage, formatDuration, TaskResult } from '@org/stage-kit';
import { expect, it } from 'vitest';
import { stageTimeout } from './stage-timeout.ts';

const task = (settings) => ({ name: 'work', execute: () => TaskResult.succeeded(), ...settings });
const inner = defineStage({ type: 'inner', tasks: [task({ timeout: '2h' })] });

class Slow {
  name = 'slow';
  timeout = '3h';
  execute = () => TaskResult.succeeded();
}

it.each([
  ['timeouts and their last backoff', { tasks: [task({ timeout: '1d', backoff: '10m' }), Slow] }, '1d3h15m', []],
  ['an hour for a task that does not poll', { tasks: [task({})] }, '1h5m', []],
  [
    'synthetic stages',
    { before: [{ type: 'inner' }], after: [{ type: 'wait', context: { waitTime: 60 } }] },
    '2h6m',
    [],
  ],
  ['the longest of parallel stages', { after: { parallel: [{ type: 'inner' }, { type: 'inner' }] } }, '2h5m', []],
  ['a day for endless polling', { tasks: [task({ backoff: '1m' })] }, '1d5m', ['task "work" has no timeout']],
  ['a day for a loop', { tasks: [{ loop: [Slow] }] }, '1d3h5m', ['it has a loop']],
  ['a day for planned tasks', { tasks: () => [] }, '1d5m', ['its tasks come from a function']],
  ['a day for a stage that adds itself', { after: [{ type: 'outer' }] }, '1d5m', ['it adds a "outer" stage']],
])('counts %s', (_name, parts, time, unknown) => {
  const outer = defineStage({ type: 'outer', ...parts });
  const found = stageTimeout(outer, [outer, inner]);
  expect([formatDuration(found.millis), found.unknown]).toEqual([time, unknown]);
});
