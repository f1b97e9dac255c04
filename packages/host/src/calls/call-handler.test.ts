import { cleanUpOnCancel, defineStage, RetryableError, secret, sleep, TaskResult, z } from '@org/stage-kit';
import { networkTransport, systemClock, systemRandom, wirePlugins } from '@org/stage-kit/runtime';
import { describe, expect, test } from 'vitest';
import { limitsOf } from '../options/host-options.ts';
import { createCallHandler } from './call-handler.ts';

const START = 1_700_000_000_000;

/** Plays Orca's part for one stage. Each call goes to a new host, so nothing but the context can carry state. */
function orcaWith(definition, context = {}, settings = {}) {
  const stage = {
    id: 's',
    refId: '1',
    type: definition.type,
    name: 'Demo',
    status: 'RUNNING',
    context,
    outputs: {},
    tasks: [],
  };
  const execution = { id: 'e', trigger: { type: 'manual' }, stages: [stage] };
  const lines = [];
  const at = (level) => (message, fields) => void lines.push({ level, message, ...fields });
  const log = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  const orca = {
    stage,
    execution,
    lines,
    handler: undefined,
    send(body, served = definition) {
      const world = { wiring: wirePlugins([served]), clock: systemClock, random: systemRandom, http: networkTransport };
      orca.handler = createCallHandler(world, limitsOf(settings), log);
      return orca.handler.handle({ id: 'c', body, receivedAt: Date.now() });
    },
    body: (call, more) =>
      JSON.stringify({ protocol: 1, call, now: START, timeoutMs: 30_000, stageId: 's', execution, ...more }),
    async call(call, more = {}) {
      const { status, text } = await orca.send(orca.body(call, more));
      expect(status, text).toBe(200);
      const reply = JSON.parse(text);
      for (const name of ['context', 'outputs']) {
        Object.assign(stage[name], reply[name]?.set);
        for (const key of reply[name]?.remove ?? []) Reflect.deleteProperty(stage[name], key);
      }
      return reply;
    },
    begin: (name, startTime = START) =>
      void (stage.tasks = [{ id: '1', name, status: 'RUNNING', startTime, loopStart: true }]),
  };
  return orca;
}

const stageWith = (task, more = {}) => defineStage({ type: 'demo', tasks: [{ name: 'work', ...task }], ...more });
const polling = stageWith({ timeout: '1m', execute: () => TaskResult.running() });

function working(definition, context?, settings?) {
  const orca = orcaWith(definition, context, settings);
  orca.begin('work');
  return orca;
}

describe('a task call', () => {
  test('is repeated with its key if the reply was lost, not at all if it was stored, and anew in the next round', async () => {
    const keys = [];
    const orca = working(stageWith({ execute: (call) => (keys.push(call.idempotencyKey), TaskResult.redirect()) }));
    await orca.send(orca.body('task'));
    await orca.call('task');
    expect(await orca.call('task')).toEqual({ protocol: 1, status: 'REDIRECT' });
    orca.begin('work', START + 1);
    await orca.call('task');
    expect(keys.map((key) => key === keys[0])).toEqual([true, true, false]);
  });

  test("times out by Orca's clock, and an outage does not count", async () => {
    const orca = working(polling);
    await orca.call('task');
    orca.stage.context.stageKit.awaySince = START + 10_000;
    expect((await orca.call('task', { now: START + 100_000 })).status).toBe('RUNNING');
    expect((await orca.call('task', { now: START + 140_000 })).status).toBe('RUNNING');
    expect((await orca.call('task', { now: START + 150_000 })).reason).toMatch(/timed out after 1m/);
  });

  test('is made for "anonymous" when Orca recorded no user', async () => {
    const orca = working(stageWith({ execute: ({ user }) => TaskResult.succeeded({ outputs: { user: user.user } }) }));
    orca.execution.authentication = { allowedAccounts: [] };
    await orca.call('task');
    expect(orca.stage.outputs).toEqual({ user: 'anonymous' });
  });

  test('is logged with its execution, stage and task, and without a secret input', async () => {
    const execute = ({ log, input }) => (log.info(`Using ${input.key}`), TaskResult.succeeded());
    const orca = working(stageWith({ execute }, { input: z.object({ key: secret() }) }), { key: 'open-sesame' });
    await orca.call('task');
    expect(orca.lines[0]).toMatchObject({ message: 'Using ***', execution: 'e', stage: 'Demo', task: 'work' });
    expect(orca.stage.context.stageKit.logs[0].message).toBe('Using ***');
  });

  test.for([
    ['outlasts Orca', () => new Promise(() => undefined), /did not settle within 20ms.*stage-kit.call-timeout/],
    ['returns too much', () => TaskResult.succeeded({ outputs: { big: 'x'.repeat(2000) } }), /--max-context-bytes/],
  ])('fails by name when it %s', async ([name, execute, reason]) => {
    const orca = working(stageWith({ execute }), {}, { maxContextBytes: 1000 });
    const reply = await orca.call('task', { timeoutMs: name === 'outlasts Orca' ? 20 : 30_000 });
    expect(reply).toMatchObject({ status: 'TERMINAL', reason: expect.stringMatching(reason) });
  });

  test('shows a clean-up that fails after a cancel', async () => {
    let started;
    const inCall = new Promise((resolve) => (started = resolve));
    const execute = () =>
      cleanUpOnCancel(
        () => (started(), sleep('1h')),
        () => Promise.reject(new Error('Stuck.')),
      );
    const orca = working(stageWith({ execute }));
    const reply = orca.call('task');
    await inCall;
    orca.handler.abort('c');
    await reply;
    expect(orca.stage.context.stageKit.logs).toMatchObject([{ level: 'error', message: 'A clean-up failed: Stuck.' }]);
  });

  test('is made again at once, and not counted, after a handover', async () => {
    let started;
    const inCall = new Promise((resolve) => (started = resolve));
    const orca = working(stageWith({ execute: () => (started(), sleep('1h')) }));
    const reply = orca.call('task');
    await inCall;
    orca.handler.handOver();
    expect((await reply).status).toBe('RUNNING');
    expect(orca.stage.context.stageKit).toEqual({ delayMs: 0, task: { run: `1@${START}` } });
  });
});

test('planning is retried after a retryable error, and fails with its reason before Orca gives up', async () => {
  const tasks = () => {
    throw new RetryableError('Not yet.');
  };
  const orca = orcaWith(defineStage({ type: 'demo', tasks }));
  let attempts = 1;
  while ((await orca.call('plan')).retry) attempts++;
  expect(attempts).toBe(39);
});

test('hooks that an outage held back run first, in order, and once', async () => {
  const calls = [];
  const hook = (name) => () => void calls.push(name);
  const definition = stageWith(
    { execute: hook('execute') },
    { cancel: hook('cancel'), prepareForRestart: hook('restart') },
  );
  const orca = orcaWith(definition, { stageKit: { owed: ['cancel', 'prepareForRestart'] } });
  await orca.call('prepareForRestart');
  await orca.call('plan');
  expect(calls).toEqual(['cancel', 'restart']);
});

test('during a rolling update, a replica that lacks the stage or the task asks for a retry', async () => {
  const orca = working(polling);
  const body = orca.body('task');
  expect(await orca.send(body, { ...polling, type: 'other' })).toMatchObject({
    status: 503,
    text: expect.stringContaining('no stage of the type'),
  });
  orca.begin('added');
  expect(await orca.send(orca.body('task'))).toMatchObject({ status: 503, text: expect.stringContaining('"added"') });
});

test.for([
  [{ protocol: 2 }, 'Upgrade stage-host.'],
  [{ protocol: 0 }, "Upgrade Orca's plugin"],
  [{ protocol: undefined }, 'no "protocol"'],
  [{ call: 'explode' }, 'invalid at "call"'],
  [{ stageId: 'other' }, 'no stage with that "stageId"'],
  [{ execution: { id: 'e', stages: [{ id: 's' }] } }, 'invalid at "execution.stages.0.type"'],
])('a call with %j is refused', async ([more, message]) => {
  const orca = working(polling);
  expect(await orca.send(orca.body('task', more))).toEqual({ status: 400, text: expect.stringContaining(message) });
});
