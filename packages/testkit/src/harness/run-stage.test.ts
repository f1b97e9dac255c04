import {
  definePlugin,
  defineService,
  defineStage,
  defineTask,
  RetryableError,
  secret,
  TaskResult,
  z,
} from '@org/stage-kit';
import { describe, expect, it } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { fakeExecution, runStage, runTask, startStage } from '../index.ts';
import { countdown, stageThat } from './fixtures/stages.ts';
import { stageSession } from './run-stage.ts';

const echo = stageThat(({ input }) => input.value);

describe('runStage', () => {
  it('runs a stage on virtual time, with its expressions evaluated', async () => {
    const run = await runStage(countdown, { context: { from: '${1 + 1}' } });
    expect(run).toMatchObject({
      status: 'SUCCEEDED',
      outputs: { launched: true },
      context: { left: 0 },
      durationMs: 120_000,
    });
    expect(run.calls.map((call) => call.status)).toEqual(['RUNNING', 'RUNNING', 'SUCCEEDED']);
  });

  it('lets expressions read the trigger, parameters and upstream stages', async () => {
    const run = await runStage(echo, {
      trigger: { user: 'ada', properties: 'BUILD=7' },
      parameters: { env: 'prod' },
      upstream: [
        { name: 'Bake', outputs: { ami: 'ami-1' } },
        { name: 'Test', context: { passed: 3 } },
      ],
      context: {
        value: "${trigger.user} ${trigger.properties.BUILD} ${parameters.env} ${ami} ${#stage('Test').context.passed}",
      },
    });
    expect(run.outputs).toEqual({ result: 'ada 7 prod ami-1 3' });
  });

  it('keeps a setting that is called name or type', async () => {
    const run = await runStage(
      stageThat(({ input }) => [input.name, input.type]),
      { context: { name: 'n', type: 't' } },
    );
    expect(run.outputs.result).toEqual(['n', 't']);
  });

  it('starts from a fake execution without changing it', async () => {
    const execution = fakeExecution({
      application: 'shop',
      parameters: { env: 'qa' },
      stages: [{ name: 'Bake', outputs: { ami: 'a' } }],
    });
    const before = structuredClone(execution);
    const run = await runStage(echo, {
      execution,
      context: { value: '${execution.application} ${parameters.env} ${ami}' },
    });
    expect(run.outputs.result).toBe('shop qa a');
    expect(execution).toEqual(before);
  });

  it('takes the place of its type in a saved execution, with the settings but not the old state', async () => {
    const execution = fakeExecution({
      stages: [
        { name: 'Bake' },
        { name: 'Count', type: 'countdown', status: 'TERMINAL', context: { from: 5, left: 1 } },
        { name: 'After' },
      ],
    });
    const run = await runStage(countdown, { execution: { ...execution, status: 'TERMINAL', canceled: true } });
    expect(run.execution.stages.map(({ name, status }) => [name, status])).toEqual([
      ['Bake', 'SUCCEEDED'],
      ['Count', 'SUCCEEDED'],
    ]);
    expect(run.durationMs).toBe(300_000);
  });

  it('repeats exactly for a seed, and differs for another', async () => {
    const dice = stageThat(({ random }) => [random.next(), random.uuid()]);
    const [first, again, other] = await Promise.all([1, 1, 2].map((seed) => runStage(dice, { seed })));
    expect(again.toOrcaJson()).toBe(first.toOrcaJson());
    expect(other.outputs).not.toEqual(first.outputs);
  });

  it('points to the line that threw', async () => {
    const run = await runStage(stageThat(() => JSON.parse('{')));
    expect(run.error).toMatchObject({
      task: 'work',
      usage: false,
      site: { file: expect.stringContaining('run-stage.test.ts') },
    });
  });

  it.each([
    [{ contxt: {} }, 'Unknown key "contxt". Did you mean "context"?'],
    [{ startTime: '2026-01-05 10:00' }, 'is not a time with an offset'],
    [{ timeZone: 'Mars/Olympus' }, 'is not a time zone'],
    [{ stage: 'countdwn' }, 'Did you mean "countdown"?'],
    [{ events: [{ at: 'soon', action: 'cancel' }] }, 'events[0].at: not a duration'],
    [{ stubs: { Deploy: {} } }, 'Deploy'],
  ])('refuses the options %j', async (options, message) => {
    await expect(runStage(countdown, options)).rejects.toThrow(message);
  });
});

describe('a plugin', () => {
  const Greeter = defineService('test.greeter');
  const greet = defineStage({
    type: 'greet',
    services: { greeter: Greeter },
    tasks: [
      { name: 'greet', execute: ({ services }) => TaskResult.succeeded({ outputs: { text: services.greeter() } }) },
    ],
  });
  const plugin = definePlugin({
    id: 'test',
    config: z.object({ token: secret(z.string()) }),
    enabledBy: 'token',
    services: (bind, { token }) => bind(Greeter).toConstantValue(() => `hello ${token}`),
    stages: [greet, countdown],
  });
  const options = { stage: 'greet', config: { test: { token: 'hunter22' } } };

  it('gets its config, whose secrets never show', async () => {
    const run = await runStage(plugin, options);
    expect(run.outputs.text).toBe('hello ***');
    expect(JSON.stringify(run) + run.toOrcaJson()).not.toContain('hunter22');
  });

  it('has a service replaced', async () => {
    const run = await runStage(plugin, { ...options, services: [[Greeter, () => 'hi']] });
    expect(run.outputs.text).toBe('hi');
  });

  it('must be told which stage to run, and be on', async () => {
    await expect(runStage(plugin)).rejects.toThrow('has the stages greet, countdown');
    await expect(runStage(plugin, { stage: 'greet' })).rejects.toThrow('which is off');
  });

  it('is loaded anew when its session is rewired', async () => {
    const { folder } = createProject({
      'stage.ts': `let calls = 0;
        export default { type: 'counter', tasks: [{ name: 'count', execute: ({ attempt }) =>
          ({ status: attempt < 3 ? 'RUNNING' : 'SUCCEEDED', outputs: { calls: ++calls } }) }] };`,
    });
    const session = await stageSession(`${folder}/stage.ts`, {});
    await session.run.step();
    await session.rewire();
    expect((await session.run.finish()).outputs).toEqual({ calls: 2 });
  });
});

describe('startStage', () => {
  it('moves only when told to, and leaves earlier results as they were', async () => {
    const run = await startStage(countdown, { context: { from: 10 } });
    expect(run.calls).toEqual([]);
    expect(await run.step()).toMatchObject({ attempt: 1, message: '10 to go' });
    await run.advance('2m');
    expect(run).toMatchObject({ status: 'RUNNING', context: { left: 7 }, durationMs: 120_000 });
    await run.until(() => run.context.left === 5);
    await run.cancel();
    const canceled = await run.finish();
    await run.restart();
    expect((await run.finish()).status).toBe('SUCCEEDED');
    expect(canceled.stage('countdown').status).toBe('CANCELED');
  });

  it('makes no call while paused', async () => {
    const run = await startStage(countdown);
    await run.step();
    await run.pause();
    await run.advance('1h');
    expect([run.status, run.calls.length]).toEqual(['PAUSED', 1]);
    await run.resume();
    expect((await run.finish()).status).toBe('SUCCEEDED');
    expect(await run.pause()).toEqual({ refused: expect.stringContaining('SUCCEEDED') });
  });

  it('says so when a condition never holds', async () => {
    const run = await startStage(countdown);
    await expect(run.until(() => false)).rejects.toThrow('the run is SUCCEEDED after 3m');
  });

  it('takes timed events, and stops where it is told to', async () => {
    const canceled = await runStage(countdown, { events: [{ at: '90s', action: 'cancel' }] });
    expect(canceled).toMatchObject({ status: 'CANCELED', durationMs: 90_000 });
    expect(await runStage(countdown, { stopAt: '90s' })).toMatchObject({ status: 'RUNNING', context: { left: 1 } });
  });
});

describe('runTask', () => {
  it('calls one task of a stage once', async () => {
    const call = await runTask(countdown, 'tick', { context: { left: 2 } });
    expect(call).toMatchObject({ status: 'RUNNING', context: { left: 1 }, message: '2 to go', calls: { length: 1 } });
  });

  it('calls no earlier task', async () => {
    const task = (name) => ({ name, execute: () => TaskResult.succeeded({ outputs: { [name]: true } }) });
    const call = await runTask(defineStage({ type: 'two', tasks: [task('one'), { loop: [task('two')] }] }), 'two');
    expect([call.status, call.outputs]).toEqual(['SUCCEEDED', { two: true }]);
  });

  it.each([
    [new RetryableError('busy'), 'RUNNING'],
    [new Error('broken'), 'TERMINAL'],
  ])('gives %s from a lone task as %s', async (error, status) => {
    const call = await runTask(defineTask({ name: 'lone', execute: () => Promise.reject(error) }));
    expect(call).toMatchObject({ status, error: { message: error.message } });
  });

  it('fails on a precondition', async () => {
    const preconditions = [{ description: 'it is Friday', check: () => false }];
    const call = await runTask(defineTask({ name: 'lone', preconditions, execute: () => TaskResult.succeeded() }));
    expect(call).toMatchObject({ status: 'TERMINAL', error: { message: expect.stringContaining('it is Friday') } });
  });

  it('refuses an unknown task, and a stage without a task name', async () => {
    await expect(runTask(countdown, 'tock')).rejects.toThrow('Did you mean "tick"?');
    await expect(runTask(countdown)).rejects.toThrow("runTask(stage, 'name')");
  });
});
