import { setTimeout as realSleep } from 'node:timers/promises';
import { defineStage, TaskResult, timeout } from '@org/stage-kit';
import { currentSurroundings, wirePlugins } from '@org/stage-kit/runtime';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Agenda } from './scheduler.ts';
import { createSeededRandom } from './seeded-random.ts';
import { createSimulation } from './simulation.ts';

/** Starts a pipeline with one parallel stage for each task. */
async function simulate(tasks, options = {}) {
  const stages = tasks.map((task, index) => defineStage({ type: `s${index}`, tasks: [{ name: 'work', ...task }] }));
  const simulation = createSimulation({ wiring: wirePlugins(stages), startTime: 0, ...options });
  const models = stages.map(({ type }) => ({
    id: type,
    refId: type,
    type,
    name: type,
    status: 'NOT_STARTED',
    context: {},
    outputs: {},
    tasks: [],
    requisiteStageRefIds: [],
  }));
  await simulation.engine.start({
    type: 'PIPELINE',
    id: 'e',
    application: 'a',
    name: 'p',
    status: 'NOT_STARTED',
    trigger: { type: 'manual' },
    stages: models,
  });
  return simulation;
}

async function outcomeOf(task, options) {
  const simulation = await simulate([task], options);
  await simulation.run();
  const { status, reason } = simulation.events.find((event) => event.type === 'taskEnded');
  return { status, reason, now: simulation.clock.now() };
}

const done = () => TaskResult.succeeded();
const forever = () => new Promise(() => undefined);

describe('virtual time', () => {
  it('jumps over a sleep', async () => {
    expect(await outcomeOf({ execute: ({ clock }) => clock.sleep('1d').then(done) })).toMatchObject({
      now: 86_400_000,
    });
  });

  it('stands still during real work, whatever deadline is set and whoever else sleeps', async () => {
    const real = { execute: () => timeout('1ms', () => realSleep(30)).then(done) };
    const simulation = await simulate([{ execute: ({ clock }) => clock.sleep('1h').then(done) }, real]);
    await simulation.run();
    expect(simulation.execution().stages.map(({ status, endTime }) => [status, endTime])).toEqual([
      ['SUCCEEDED', 3_600_000],
      ['SUCCEEDED', 0],
    ]);
  });

  it('stands still during a request that races a sleep', async () => {
    const http = () => realSleep(30, { status: 200, headers: {}, body: '' });
    const request = () => currentSurroundings().http({ method: 'GET', url: 'http://service.test', headers: {} });
    const execute = ({ clock }) =>
      Promise.race([clock.sleep('1s').then(() => TaskResult.terminal()), request().then(done)]);
    expect(await outcomeOf({ execute }, { http })).toMatchObject({ status: 'SUCCEEDED', now: 0 });
  });

  it('lets a deadline expire on its way to the end of a sleep', async () => {
    const execute = ({ clock }) => timeout('5s', (signal) => clock.sleep('1h', signal));
    expect(await outcomeOf({ execute })).toMatchObject({ reason: 'Timed out after 5s.', now: 5000 });
  });

  it('can be stepped, and belongs to one run', async () => {
    const task = { backoff: '1m', execute: () => TaskResult.running() };
    const [one, other] = await Promise.all([simulate([task]), simulate([task])]);
    await Promise.all([one.advance('150s'), other.advance('10s')]);
    const seen = [one, other].map(({ clock, events }) => [
      clock.now(),
      events.filter(({ type }) => type === 'call').length,
    ]);
    expect(seen).toEqual([
      [150_000, 3],
      [10_000, 1],
    ]);
  });

  it('comes to rest when a pipeline is paused, and goes on when it is resumed', async () => {
    const simulation = await simulate([
      { execute: done },
      { execute: ({ attempt }) => (attempt < 5 ? TaskResult.running() : done()) },
    ]);
    simulation.at('2s', () => simulation.engine.pause('e'));
    await simulation.run();
    expect(simulation.execution().status).toBe('PAUSED');
    await simulation.engine.resume('e');
    await simulation.run();
    expect(simulation.execution().status).toBe('SUCCEEDED');
  });

  it('is not kept going by a sleep that a task left behind', async () => {
    expect(await outcomeOf({ execute: ({ clock }) => (void clock.sleep('1d'), done()) })).toMatchObject({ now: 0 });
  });
});

describe('a runaway task', () => {
  it('is named by the watchdog when it never settles', async () => {
    expect((await outcomeOf({ execute: forever }, { watchdog: 40 })).reason).toMatch(
      /^Task "work" of stage "s0" never settled/,
    );
  });

  it('meets its own timeout() before the watchdog ends it', async () => {
    expect((await outcomeOf({ execute: () => timeout('5s', forever) }, { watchdog: 40 })).reason).toBe(
      'Timed out after 5s.',
    );
  });

  it('is named when it polls for ever', async () => {
    const { reason } = await outcomeOf({ execute: () => TaskResult.running() }, { maxCalls: 50 });
    expect(reason).toMatch(/^Task "work" of stage "s0" polls for ever: stopped after 50 calls.*Give it a timeout/);
  });

  it('is named when it sleeps for ever within one call', async () => {
    const execute = async ({ clock, signal }) => {
      for (;;) await clock.sleep('1s', signal);
    };
    expect((await outcomeOf({ execute }, { maxCalls: 50 })).reason).toMatch(
      /^Task "work" of stage "s0" never settled: it slept/,
    );
  });
});

describe('seeded randomness', () => {
  it('repeats for a seed, and differs between seeds', () => {
    const draw = (seed) => createSeededRandom(seed).uuid();
    expect(draw(7)).toBe(draw(7));
    expect(draw(7)).not.toBe(draw(8));
    expect(draw('x')).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
  });
});

describe('the agenda', () => {
  it('gives entries by time, then rank, then arrival', () => {
    const entries = fc.array(fc.record({ dueAt: fc.nat(5), rank: fc.nat(2), removed: fc.boolean() }), {
      maxLength: 60,
    });
    const property = fc.property(entries, (given) => {
      const all = given.map((entry, index) => ({ ...entry, index }));
      const agenda = new Agenda();
      for (const entry of all) agenda.add(entry);
      for (const entry of all) if (entry.removed) agenda.remove(entry);
      const taken = [];
      for (let entry = agenda.first(); entry; entry = agenda.first()) taken.push((agenda.remove(entry), entry));
      expect(taken).toEqual(all.filter(({ removed }) => !removed).sort((a, b) => a.dueAt - b.dueAt || a.rank - b.rank));
    });
    fc.assert(property, { seed: 1 });
  });
});
