import { defineRestClient, defineStage, startThenPoll, TaskResult, z } from '@org/stage-kit';
import { describe, expect, it } from 'vitest';
import { checkStage } from './check-stage.ts';

const client = (endpoints) => defineRestClient(endpoints)({ baseUrl: 'https://api.test' });
const task = (name, execute) => ({ name, backoff: '10s', timeout: '1h', execute });
const stageOf = (tasks, members = {}) => defineStage({ type: 'custom', tasks, ...members });
const kindsIn = async (stage, http, ...faults) =>
  (await checkStage(stage, { http, budget: 0, ...(faults.length > 0 && { faults }) })).findings.map(({ kind }) => kind);

describe('a reply that is valid but different', () => {
  const Export = z.object({
    id: z.string(),
    phase: z.enum(['queued', 'running', 'finished', 'cancelled']),
    verdict: z.enum(['passed', 'failed']).optional(),
    errors: z.array(z.object({ message: z.string() })).optional(),
  });
  const api = client({
    start: { method: 'POST', path: '/exports', reply: Export, idempotencyKey: true },
    get: { method: 'GET', path: '/exports/{id}', reply: Export },
    stop: { method: 'DELETE', path: '/exports/{id}' },
  });
  const running = { body: { id: 'e1', phase: 'running' } };
  const http = {
    'POST /exports': running,
    'GET /exports/e1': [running, { body: { id: 'e1', phase: 'finished', verdict: 'passed' } }],
    'DELETE /exports/e1': {},
  };
  const judging = (waitsFor, passes) =>
    startThenPoll({
      type: 'export',
      job: Export,
      start: () => api.start(),
      async poll({ job }) {
        const reply = await api.get({ path: { id: job.id } });
        if (waitsFor.includes(reply.phase)) return TaskResult.running();
        return passes(reply) ? TaskResult.succeeded() : TaskResult.terminal();
      },
      cancel: ({ job }) => api.stop({ path: { id: job.id } }),
    });
  const WAITING = ['queued', 'running'];
  const passed = ({ verdict, errors }) => verdict === 'passed' && !errors;

  it.each([
    [
      'a verdict that is never read',
      WAITING,
      ({ phase, errors }) => phase === 'finished' && !errors,
      'value@poll#2.1:verdict=failed',
    ],
    ['an end that is waited out', [...WAITING, 'cancelled'], passed, 'value@poll#2.1:phase=cancelled'],
    ['a queue that is taken for the end', ['running'], passed, 'value@poll#1.1:phase=queued'],
  ])('shows %s', async (_name, waitsFor, passes, fault) => {
    const { findings } = await checkStage(judging(waitsFor, passes), { http, budget: 0 });
    expect(findings).toMatchObject([{ kind: 'misread-reply', faults: [fault] }]);
  });

  it('agrees with itself, so that a stage may go by any one of its fields', async () => {
    expect(
      await kindsIn(
        judging(WAITING, ({ verdict }) => verdict === 'passed'),
        http,
      ),
    ).toEqual([]);
  });

  it.each([
    [{ ok: true, ts: '17' }, ['misread-reply']],
    [{ ok: true }, []],
  ])('has a failure inside the 200 %j: %j', async (body, expected) => {
    const chat = client({ post: { method: 'POST', path: '/chat.post', idempotencyKey: true } });
    const stage = stageOf([task('post', () => chat.post().then(() => TaskResult.succeeded()))]);
    expect(await kindsIn(stage, { 'POST /chat.post': { body } })).toEqual(expected);
  });

  it.each([
    [[], ['misread-reply']],
    [['ERRORED'], []],
  ])('spells a failure in several ways where there is no enum (knowing %j)', async (known, expected) => {
    const scans = client({ get: { method: 'GET', path: '/scan', reply: z.object({ status: z.string() }) } });
    const gate = task('gate', async () =>
      known.includes((await scans.get()).status) ? TaskResult.terminal() : TaskResult.succeeded(),
    );
    expect(await kindsIn(stageOf([gate]), { 'GET /scan': { body: { status: 'SUCCESS' } } }, 'failed@gate#1.1')).toEqual(
      expected,
    );
  });
});

describe('a second page', () => {
  const Page = z.object({ items: z.array(z.object({ id: z.string() })), nextCursor: z.string().optional() });
  const list = (paging) => client({ list: { method: 'GET', path: '/items', reply: Page, paging } }).list();
  const items = [{ id: 'a1' }, { id: 'b2' }];
  const first = task('gate', () => list().then(() => TaskResult.succeeded()));

  it('is a finding when the mock links to it, or the schema allows for it', async () => {
    const linked = { headers: { link: '</items?page=2>; rel="next"' }, body: { items } };
    expect(await kindsIn(stageOf([first]), { 'GET /items': linked }, 'none')).toEqual(['unread-page']);
    expect(await kindsIn(stageOf([first]), { 'GET /items': { body: { items } } })).toEqual(['unread-page']);
  });

  it('is none for a stage that reads it, or that found its item', async () => {
    const all = task('gate', async () => {
      for await (const page of list({ cursor: 'nextCursor', query: 'after' })) expect(page.items).toBeDefined();
      return TaskResult.succeeded();
    });
    const find = task('gate', async () => TaskResult.succeeded({ outputs: { id: (await list()).items[0].id } }));
    for (const each of [all, find])
      expect(await kindsIn(stageOf([each]), { 'GET /items': { body: { items } } }, 'paged@gate#1.1')).toEqual([]);
  });
});

describe('a request that is sent twice', () => {
  const api = client({
    search: { method: 'GET', path: '/tickets', reply: z.array(z.object({ id: z.string() })) },
    open: { method: 'POST', path: '/tickets', body: z.looseObject({}), idempotent: true },
  });
  const opening = (looksFirst) =>
    stageOf([
      task('open', async ({ idempotencyKey }) => {
        if (!looksFirst || (await api.search()).length === 0)
          await api.open({ body: { text: `For ${idempotencyKey}` } });
        return TaskResult.succeeded();
      }),
    ]);
  const newIds = ({ count }) => ({ status: 201, body: { id: `t${count}` } });

  it('is a finding if it makes a second item, whatever the endpoint declares', async () => {
    const { findings } = await checkStage(opening(false), {
      http: { 'POST /tickets': newIds },
      faults: ['twice@open#1'],
    });
    expect(findings).toMatchObject([{ kind: 'repeated-request', message: expect.stringContaining('another id') }]);
    expect(findings[0].message).not.toContain('idempotent');
    const accept = [{ ...findings[0].accept, reason: 'Tickets are cheap.' }];
    expect(
      (await checkStage(opening(false), { http: { 'POST /tickets': newIds }, faults: ['twice@open#1'], accept }))
        .findings,
    ).toEqual([]);
  });

  it('is a note if the stage looked first, in a mock that is a fixed empty list', async () => {
    const http = { 'GET /tickets': { body: [] }, 'POST /tickets': newIds };
    const { findings, notes } = await checkStage(opening(true), { http, faults: ['twice@open#1'] });
    expect([findings, notes[0]]).toEqual([[], expect.stringContaining('Assumed that GET /tickets finds')]);
  });
});

describe('work that is never polled', () => {
  const api = client({
    mute: { method: 'POST', path: '/silences', reply: z.object({ id: z.string() }), idempotencyKey: true },
    unmute: { method: 'DELETE', path: '/silences/{id}' },
    take: { method: 'POST', path: '/mutex/db/take', idempotencyKey: true },
    release: { method: 'POST', path: '/mutex/db/release' },
  });
  const mute = task('mute', async () => TaskResult.succeeded({ context: await api.mute() }));
  const soak = task('soak', ({ elapsedMs }) => (elapsedMs < 20_000 ? TaskResult.running() : TaskResult.succeeded()));
  const unmute = async ({ context }) => void (await api.unmute({ path: { id: String(context.id) } }));
  const created = { 'POST /silences': { status: 201, body: { id: 's1' } } };
  const http = { ...created, 'DELETE /silences/:id': {}, 'POST /mutex/db/take': {}, 'POST /mutex/db/release': {} };

  it('is left running if the mocks have a route that stops it, and not otherwise', async () => {
    expect(await kindsIn(stageOf([mute, soak]), http, 'cancel-after@soak#1')).toEqual(['work-left-running']);
    expect(await kindsIn(stageOf([mute, soak]), created, 'cancel-after@soak#1')).toEqual([]);
  });

  it('is left running if that route names one item in the singular', async () => {
    const singular = { ...created, 'DELETE /silence/:id': {} };
    expect(await kindsIn(stageOf([mute, soak]), singular, 'cancel-after@soak#1')).toEqual(['work-left-running']);
  });

  it('is left running by a cancel hook alone when the pipeline ignores the failure', async () => {
    const end = task('end', async (call) => {
      if (call.stage.tasks.every(({ status }) => status !== 'FAILED_CONTINUE')) await unmute(call);
      return TaskResult.succeeded();
    });
    const stage = stageOf([mute, soak, end], { cancel: unmute });
    expect(await kindsIn(stage, http, 'timeout-after@soak#1')).toEqual([]);
    expect(await kindsIn(stage, http, 'ignore-failure', 'timeout-after@soak#1')).toEqual(['work-left-running']);
  });

  it('is not left running at a timeout if a success, too, leaves it to lapse', async () => {
    const stage = stageOf([mute, soak], { cancel: unmute });
    expect(await kindsIn(stage, http, 'ignore-failure', 'timeout-after@soak#1')).toEqual([]);
  });

  it('is a lock that a task releases, and that the hook forgets while it stops other work', async () => {
    const [take, release] = ['take', 'release'].map((name) =>
      task(name, () => api[name]().then(() => TaskResult.succeeded())),
    );
    const { findings } = await checkStage(stageOf([take, mute, soak, release], { cancel: unmute }), {
      http,
      faults: ['cancel-after@soak#1'],
    });
    expect(findings).toMatchObject([{ kind: 'work-left-running', message: expect.stringContaining('/mutex/db/take') }]);
  });

  it('must not be stopped before it has started, even where a mock takes any id', async () => {
    expect(await kindsIn(stageOf([mute, soak], { cancel: unmute }), http, 'cancel-before@mute#1')).toEqual([
      'cancel-throws',
    ]);
  });
});

it('compares a restart only with a run that met the same faults', async () => {
  const tick = task('tick', ({ context: { left = 3 } }) =>
    left > 0 ? TaskResult.running({ context: { left: left - 1 } }) : TaskResult.succeeded(),
  );
  expect(await kindsIn(stageOf([tick]), {}, 'restart', 'timeout-before@tick#5')).toEqual([]);
});

describe('a stop that takes a name', () => {
  const Build = z.object({ id: z.string(), state: z.string() });
  const api = client({
    start: { method: 'POST', path: '/builds', body: z.object({ job: z.string() }), reply: Build, idempotencyKey: true },
    get: { method: 'GET', path: '/builds/{id}', reply: Build },
    stop: { method: 'POST', path: '/builds/{id}/cancel' },
  });
  const build = (state) => ({ body: { id: 'b17', state } });
  const http = {
    'POST /builds': build('running'),
    'GET /builds/:id': [build('running'), build('passed')],
    'POST /builds/:id/cancel': {},
  };

  it.each([
    ['b17', []],
    ['latest', ['work-left-running']],
    ['nightly', ['work-left-running']],
  ])("counts only with the work's own: %s", async (id, expected) => {
    const stage = startThenPoll({
      type: 'build',
      job: Build,
      start: () => api.start({ body: { job: 'nightly' } }),
      poll: async ({ job }) =>
        (await api.get({ path: { id: job.id } })).state === 'running' ? TaskResult.running() : TaskResult.succeeded(),
      cancel: () => api.stop({ path: { id } }),
    });
    expect(await kindsIn(stage, http, 'cancel-after@poll#1')).toEqual(expected);
  });
});
