import { defineRestClient, defineStage, RetryableError, secret, TaskResult, z } from '@org/stage-kit';
import { describe, expect, it, vi } from 'vitest';
import { BACKENDS } from '../fixtures/backends.ts';
import { PATIENTLY, TOKEN } from '../fixtures/client.ts';
import { embedHost, stageOf } from '../fixtures/embedded-host.ts';

const echo = (stage = {}) => stageOf(({ input }) => TaskResult.succeeded({ outputs: input }), stage);

describe.each(BACKENDS)('a run on $name', ({ place }) => {
  it('is accepted at once, polled with its progress, and ends with its outputs', async () => {
    let done = false;
    const stage = stageOf(() =>
      done ? TaskResult.succeeded({ outputs: { n: 1 } }) : TaskResult.running({ message: 'Half way' }),
    );
    const host = await embedHost([stage], await place());
    const started = await host.start('one', 'a/b ü');
    expect(started).toMatchObject({ code: 202, body: { status: 'RUNNING', progress: 'Accepted', outputs: {} } });
    expect(started.headers.get('location')).toBe(`${host.url}/runs/a%2Fb%20%C3%BC`);
    await expect.poll(() => host.status('a/b ü'), PATIENTLY).toMatchObject({ status: 'RUNNING', progress: 'Half way' });
    done = true;
    expect(await host.ended('a/b ü')).toEqual({
      status: 'SUCCEEDED',
      progress: 'Ended as SUCCEEDED',
      outputs: { n: 1 },
    });
  });

  it('is the same run for the same key, and is refused for another stage', async () => {
    const execute = vi.fn(({ input }) => TaskResult.succeeded({ outputs: input }));
    const host = await embedHost([stageOf(execute), echo({ type: 'other' })], await place());
    const replies = await Promise.all(Array.from({ length: 10 }, () => host.start('one', 'k', { n: 1 })));
    expect(new Set(replies.map((reply) => reply.code))).toEqual(new Set([202]));
    await host.ended('k');
    expect(await host.start('one', 'k', { n: 2 })).toMatchObject({ code: 202, body: { outputs: { n: 1 } } });
    expect((await host.start('other', 'k')).code).toBe(409);
    expect(execute).toHaveBeenCalledOnce();
  });

  it('is cancelled at once in a long backoff, with each hook called once', async () => {
    const [cancel, onCancel] = [vi.fn(), vi.fn()];
    const execute = () => TaskResult.running({ context: { id: 7 }, message: 'Waiting' });
    const host = await embedHost([stageOf(execute, { cancel }, { backoff: '1h', onCancel })], await place());
    await host.start('one', 'k');
    await expect.poll(() => host.status('k'), PATIENTLY).toMatchObject({ progress: 'Waiting' });
    await Promise.all([host.cancel('k'), host.cancel('k')]);
    expect(await host.ended('k')).toMatchObject({ status: 'CANCELED' });
    expect((await host.cancel('k')).code).toBe(200);
    expect(cancel).toHaveBeenCalledExactlyOnceWith(expect.objectContaining({ context: { id: 7 } }));
    expect(onCancel).toHaveBeenCalledOnce();
  });

  it('aborts the signal of the call in flight when it is cancelled', async () => {
    const cancel = vi.fn();
    const execute = vi.fn(({ clock, signal }) => clock.sleep('1h', signal));
    const host = await embedHost([stageOf(execute, { cancel })], await place());
    await host.start('one', 'k');
    await expect.poll(() => execute, PATIENTLY).toHaveBeenCalled();
    expect((await host.cancel('k')).code).toBe(202);
    expect(await host.ended('k')).toMatchObject({ status: 'CANCELED' });
    expect([execute.mock.calls.length, cancel.mock.calls.length]).toEqual([1, 1]);
  });

  it('never begins when its cancel came first', async () => {
    const execute = vi.fn();
    const host = await embedHost([stageOf(execute)], await place());
    expect((await host.cancel('k')).code).toBe(200);
    expect(await host.start('one', 'k')).toMatchObject({ code: 202, body: { status: 'CANCELED' } });
    expect(execute).not.toHaveBeenCalled();
  });

  it('keeps its failure when the cancel that Orca sends after one arrives', async () => {
    const cancel = vi.fn();
    const host = await embedHost([stageOf(() => TaskResult.terminal({ message: 'No' }), { cancel })], await place());
    await host.start('one', 'k');
    await host.ended('k');
    expect(await host.cancel('k')).toMatchObject({ code: 200, body: { status: 'TERMINAL' } });
    expect(cancel).toHaveBeenCalledOnce();
  });

  it('is refused with 429 beyond the limit, unless it is a repeat', async () => {
    const host = await embedHost([stageOf(() => TaskResult.running())], { ...(await place()), maxActiveRuns: 1 });
    await host.start('one', 'a');
    expect([(await host.start('one', 'b')).code, (await host.start('one', 'a')).code]).toEqual([429, 202]);
    await host.cancel('a');
    await host.ended('a');
    expect((await host.start('one', 'b')).code).toBe(202);
  });

  it('expires after it has ended', async () => {
    const host = await embedHost([echo()], { ...(await place()), retention: 200 });
    await host.start('one', 'k');
    await expect.poll(async () => (await host.send('GET', '/runs/k')).code, PATIENTLY).toBe(404);
  });
});

describe('what a hosted stage sees', () => {
  it("is the form's text, converted and defaulted by its schema", async () => {
    const input = z.object({
      count: z.number(),
      dry: z.boolean(),
      zones: z.array(z.string()),
      code: z.string(),
      limit: z.number().default(5),
      tier: z.string().default('gold'),
    });
    const host = await embedHost([echo({ input })]);
    await host.start('one', 'k', { count: '3', dry: 'false', zones: '["a"]', code: '007', limit: '', tier: null });
    const expected = { count: 3, dry: false, zones: ['a'], code: '007', limit: 5, tier: 'gold' };
    expect((await host.ended('k')).outputs).toEqual(expected);
  });

  it('is text where an expression gave a text field a number or a boolean', async () => {
    const input = z.object({
      build: z.string(),
      tier: z.enum(['1', '2']),
      tags: z.array(z.string()),
      count: z.number(),
      any: z.unknown(),
    });
    const host = await embedHost([echo({ input })]);
    await host.start('one', 'k', { build: 42, tier: 2, tags: [1.5, true], count: 3, any: 4 });
    expect((await host.ended('k')).outputs).toEqual({
      build: '42',
      tier: '2',
      tags: ['1.5', 'true'],
      count: 3,
      any: 4,
    });
  });

  it('stays out of the log where it is secret, or is refused', async () => {
    const input = z.object({ password: secret(), pin: z.record(z.string(), z.number()).optional() });
    const stage = stageOf(({ input, log }) => (log.info(`Using ${input.password}`), TaskResult.succeeded()), { input });
    const host = await embedHost([stage]);
    await host.start('one', 'k', { password: 'tulip77' });
    await host.ended('k');
    await host.send('POST', '/stages/one/runs', '{"key": "b", "input": {"password": tulip77}}');
    expect((await host.start('one', 'c', { password: 'x', pin: { tulip77: 'x' } })).text).toContain(
      'input.pin.tulip77',
    );
    expect(host.lines).toContainEqual(expect.objectContaining({ message: 'Using ***' }));
    expect(JSON.stringify(host.lines)).not.toContain('tulip77');
  });

  it("is Orca's execution, and an idempotency key that holds across retries and differs between runs", async () => {
    const calls = [];
    const stage = stageOf((call) => {
      calls.push(call);
      if (call.attempt === 1) throw new RetryableError('Not yet');
      return TaskResult.succeeded();
    });
    const host = await embedHost([stage]);
    const trigger = { type: 'git', user: null, parameters: { env: 'prod' } };
    const execution = { id: 'E1', application: 'shop', authentication: { user: 'ada' }, trigger };
    for (const key of ['a', 'b']) {
      await host.start('one', key, null, { execution, stage: { name: 'Canary' } });
      await host.ended(key);
    }
    expect(calls[0].execution).toMatchObject({
      id: 'E1',
      application: 'shop',
      trigger: { parameters: { env: 'prod' } },
    });
    expect([calls[0].stage.name, calls[0].user.user]).toEqual(['Canary', 'ada']);
    const keys = calls.map((call) => call.idempotencyKey);
    expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 0, 2, 2]);
  });

  it('is never evaluated, and never reaches a reply as an expression', async () => {
    const seen = [];
    const stage = stageOf(({ input, context }) => {
      seen.push(input.text, context.stored);
      if (!context.stored) return TaskResult.running({ context: { stored: '${1 + 1}' } });
      return TaskResult.terminal({ message: input.text, outputs: { [input.text]: [`$${input.text}`] } });
    });
    const host = await embedHost([stage]);
    await host.start('one', 'k', { text: '${6 * 7}' });
    const status = await host.ended('k');
    expect(seen).toEqual(['${6 * 7}', undefined, '${6 * 7}', '${1 + 1}']);
    expect(status.outputs).toEqual({ '$ {6 * 7}': ['$$ {6 * 7}'] });
    expect(status.error).toContain('$ {6 * 7}');
    expect(JSON.stringify(status)).not.toContain('${');
  });

  it('has __proto__ as data', async () => {
    const host = await embedHost([echo()]);
    await host.send('POST', '/stages/one/runs', '{"key": "__proto__", "input": {"__proto__": {"polluted": 1}}}');
    expect(JSON.stringify((await host.ended('__proto__')).outputs)).toBe('{"__proto__":{"polluted":1}}');
    expect({}.polluted).toBeUndefined();
  });
});

describe('the final status', () => {
  it.each(['SUCCEEDED', 'TERMINAL', 'FAILED_CONTINUE', 'STOPPED', 'CANCELED'])('%s is passed on', async (status) => {
    const host = await embedHost([stageOf(() => ({ status, message: 'Because' }))]);
    await host.start('one', 'k');
    expect(await host.ended('k')).toMatchObject({ status, progress: expect.stringContaining('Because') });
    expect((await host.ended('k')).error).toBe(['SUCCEEDED', 'CANCELED'].includes(status) ? undefined : 'Because');
  });

  it("masks a secret in a task's message", async () => {
    const host = await embedHost([stageOf(() => ({ status: 'TERMINAL', message: `Bad ${TOKEN}` }))]);
    await host.start('one', 'k');
    expect((await host.ended('k')).error).toBe('Bad ***');
  });

  it('says what was thrown, with secrets masked there and in the log', async () => {
    const host = await embedHost([stageOf(() => Promise.reject(new Error(`Bad ${TOKEN}`)))]);
    await host.start('one', 'k', {}, { execution: { id: 'E1' } });
    expect(await host.ended('k')).toMatchObject({ status: 'TERMINAL', error: expect.stringContaining('Bad ***') });
    expect(host.lines).toContainEqual(expect.objectContaining({ level: 'error', runId: 'k', executionId: 'E1' }));
    expect(JSON.stringify(host.lines)).not.toContain(TOKEN);
  });

  it('masks a secret that it met in a request to its end, but not in its status or in another run', async () => {
    const http = async () => ({ status: 200, headers: {}, body: '' });
    const api = defineRestClient({ get: { method: 'GET', path: '/' } })({ baseUrl: 'https://api.test', http });
    const stage = stageOf(async ({ input, attempt }) => {
      if (attempt > 1) return TaskResult.succeeded();
      if (input.token) await api.get({ headers: { 'x-token': input.token } });
      return TaskResult.running({ outputs: { said: input.say } });
    });
    const host = await embedHost([stage]);
    for (const token of ['prod', 'SUCCEEDED', 'status']) {
      await host.start('one', token, { token, say: `in ${token}` });
      expect(await host.ended(token)).toMatchObject({ status: 'SUCCEEDED', outputs: { said: 'in ***' } });
    }
    await host.start('one', 'other', { say: 'production' });
    expect((await host.ended('other')).outputs).toEqual({ said: 'production' });
  });

  it('covers synthetic stages and their outputs', async () => {
    const before = [
      { type: 'wait', context: { waitTime: 0 } },
      { type: 'one', context: { a: 1, b: 1 } },
    ];
    const tasks = [{ name: 'own', execute: () => TaskResult.succeeded({ outputs: { b: 2 } }) }];
    const host = await embedHost([echo(), defineStage({ type: 'parent', before, tasks })]);
    await host.start('parent', 'k');
    expect(await host.ended('k')).toMatchObject({ status: 'SUCCEEDED', outputs: { a: 1, b: 2 } });
  });
});
