import { TaskResult } from '@org/core';
import { sleepOn, wirePlugins } from '@org/core/runtime';
import { describe, expect, it } from 'vitest';
import { stageWith } from './fixtures/stages.ts';
import { createEngine } from './index.ts';

/** Ports as a host has them: every load is a copy from JSON, and every message goes to a new engine. */
function durableWorld(stage, { context = {}, refuseEvery = Infinity, copies = 1, ...options } = {}) {
  let [now, stored, commits] = [0, undefined, 0];
  const queued = [];
  const never = () => () => undefined;
  const engine = () =>
    createEngine({
      ...options,
      wiring: wirePlugins([stage]),
      clock: { now: () => now, sleep: sleepOn(never), deadline: never },
      queue: { push: (delivery) => void queued.push(...Array(copies).fill(delivery)) },
      store: {
        load: async () => stored && JSON.parse(stored),
        async commit({ record }) {
          if (++commits % refuseEvery === 0 || record.revision !== (stored ? JSON.parse(stored).revision : 0) + 1)
            return false;
          stored = JSON.stringify(record);
          return true;
        },
      },
    });
  const model = {
    id: 's',
    refId: '1',
    type: 'custom',
    name: 'A',
    status: 'NOT_STARTED',
    context,
    outputs: {},
    tasks: [],
    requisiteStageRefIds: [],
  };
  const execution = () =>
    structuredClone({
      type: 'PIPELINE',
      id: 'e',
      application: 'shop',
      name: 'Release',
      status: 'NOT_STARTED',
      trigger: { type: 'manual' },
      stages: [model],
    });
  return {
    start: () => engine().start(execution()),
    async run() {
      await this.start();
      while (queued.length > 0) {
        const delivery = queued.sort((a, b) => a.dueAt - b.dueAt).shift();
        now = Math.max(now, delivery.dueAt);
        await engine().handle(delivery);
      }
      return JSON.parse(stored);
    },
  };
}

function countToThree(members) {
  const calls = [];
  const execute = ({ context, clock }) => {
    calls.push(clock.now());
    const count = (context.count ?? 0) + 1;
    return { status: count < 3 ? 'RUNNING' : 'SUCCEEDED', context: { count } };
  };
  return { calls, stage: stageWith({ backoff: '1s', execute }, members) };
}

describe('an engine over durable ports', () => {
  it('ignores a message that is delivered twice', async () => {
    const { calls, stage } = countToThree();
    const { execution, pending } = await durableWorld(stage, { copies: 2 }).run();
    expect([calls, execution.status, pending]).toEqual([[0, 1000, 2000], 'SUCCEEDED', {}]);
  });

  it('tries a refused commit again without calling the task again', async () => {
    const { calls, stage } = countToThree();
    const { execution } = await durableWorld(stage, { refuseEvery: 2 }).run();
    expect([calls.length, execution.stages[0].context.count]).toEqual([3, 3]);
  });

  it('refuses to start an execution whose id is taken', async () => {
    const world = durableWorld(countToThree().stage);
    expect([await world.start(), await world.start()]).toEqual([true, false]);
  });

  it('leaves expressions as text when told to', async () => {
    const { execution } = await durableWorld(countToThree().stage, {
      context: { sum: '${1 + 1}' },
      expressions: false,
    }).run();
    expect(execution.stages[0].context.sum).toBe('${1 + 1}');
  });
});

describe('a cloud-provider-aware stage', () => {
  const minBackoff = { aws: '5s', 'aws.prod': '20s' };

  it.each([
    [{ cloud: 'gce' }, 1000],
    [{ cloud: 'aws' }, 5000],
    [{ cloud: 'aws', account: 'prod' }, 20_000],
  ])('polls no faster than the operator allows for %o', async (context, backoffMs) => {
    const { calls, stage } = countToThree({ cloudProvider: (view) => view.context.cloud });
    await durableWorld(stage, { context, minBackoff }).run();
    expect(calls[1]).toBe(backoffMs);
  });

  it('tells its tasks the provider', async () => {
    const execute = ({ cloudProvider }) => TaskResult.succeeded({ outputs: { cloudProvider } });
    const { execution } = await durableWorld(stageWith({ execute }, { cloudProvider: 'aws' })).run();
    expect(execution.stages[0].outputs).toEqual({ cloudProvider: 'aws' });
  });
});
