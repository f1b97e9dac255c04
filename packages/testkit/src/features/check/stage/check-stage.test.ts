import { join } from 'node:path';
import { defineService, defineStage, TaskResult } from '@org/stage-kit';
import { describe, expect, it } from 'vitest';
import { createProject } from '../../../../../../test-support/project.ts';
import { checkStage } from './check-stage.ts';
import { jobService, jobStage, PLANTED, sourceOf } from './fixtures/planted.ts';

function check(source, options = {}) {
  const { folder } = createProject({ 'stage.ts': source });
  return checkStage(join(folder, 'stage.ts'), { http: jobService(), ...options });
}

const kindsIn = ({ findings }) => findings.map(({ kind }) => kind);
const oneTask = (task, members) => defineStage({ type: 'custom', tasks: [{ name: 'work', ...task }], ...members });

describe.each(PLANTED)('$kind: $name', (planted) => {
  it('is caught, shrunk, and shown again by its faults', async () => {
    const { findings } = await check(sourceOf(planted, 'bug'), { budget: 0 });
    expect(findings.map(({ kind, faults }) => ({ kind, faults }))).toContainEqual({
      kind: planted.kind,
      faults: planted.faults,
    });
    expect(JSON.stringify(findings.map((finding) => [finding, finding.run, finding.run.toOrcaJson()]))).not.toContain(
      'tiger-tiger',
    );
    expect(kindsIn(await check(sourceOf(planted, 'bug'), { faults: planted.faults }))).toContain(planted.kind);
  });

  it('has a fixed twin with no finding', async () => {
    expect((await check(sourceOf(planted, 'fixed'), { budget: 0 })).findings).toEqual([]);
  });
});

describe('a sound stage has no finding', () => {
  it.each([
    [
      'when it caches a token in a module',
      {
        top: 'let session;',
        poll: `session ??= await send('POST', '/oauth/token');
        const job = await send('GET', '/jobs/' + context.id, undefined, { authorization: session.access_token });
        return job.state === 'DONE' ? TaskResult.succeeded() : TaskResult.running({ context: { nextPageToken: 'page-0000002' } });`,
      },
    ],
    [
      'when it retries its start within one call',
      {
        start: `const job = await retry(() => send('POST', '/jobs', {}, HEADERS), { retryIf: () => true });
        return TaskResult.succeeded({ context: { id: job.id } });`,
      },
    ],
    [
      'when it polls by POST, and rides out failures',
      {
        poll: `const job = await send('POST', '/graphql', { query: '{ job }', id: context.id }).catch(() => ({}));
        return job.state === 'DONE' ? TaskResult.succeeded() : TaskResult.running();`,
      },
    ],
    [
      'when its cancel hook looks before it stops',
      {
        cancel: `async cancel({ context: { id } }) {
        if (id && (await send('GET', '/jobs/' + id)).state !== 'DONE') await send('DELETE', '/jobs/' + id);
      },`,
      },
    ],
    [
      'when its requests carry the real time',
      { headers: `{ 'idempotency-key': idempotencyKey, 'x-sent': String(performance.now()) }` },
    ],
  ])('%s', async (_name, changes) => {
    const http = jobService();
    const more = {
      'POST /oauth/token': { body: { access_token: 'tiger-tiger-burning' } },
      'POST /graphql': ({ body }) => http['GET /jobs/:id']({ params: body }),
      'DELETE /jobs/:id': { body: {} },
    };
    expect((await check(jobStage(changes), { http: { ...http, ...more } })).findings).toEqual([]);
  });

  it('when no mock matches its cancel hook, which is noted', async () => {
    const { 'POST /jobs/:id/cancel': _cancel, ...http } = jobService();
    const { findings, notes } = await check(jobStage(), { http });
    expect([findings, notes]).toEqual([
      [],
      expect.arrayContaining([expect.stringContaining('No mock matches POST /jobs/:id/cancel')]),
    ]);
  });
});

describe('the check of a stage', () => {
  it('lists the steps of a finding', async () => {
    const [finding] = (await check(jobStage({ cancel: '' }), { faults: ['cancel-after@poll#2'] })).findings;
    expect(finding.story).toEqual([
      'Task "start" sends POST https://jobs.test/jobs (201), and returns SUCCEEDED, storing id.',
      'Task "poll" sends GET https://jobs.test/jobs/job-2 (200), and returns RUNNING (2 times).',
      'The pipeline is cancelled.',
      'The stage ends as CANCELED.',
      'No request has stopped the work of start#1.1. The mocks have POST /jobs/:id/cancel, which is never sent.',
    ]);
  });

  it('takes no more runs for a day of polls than for a few', async () => {
    const execute = ({ elapsedMs, context }) =>
      elapsedMs < context.ms ? TaskResult.running() : TaskResult.succeeded();
    const runsFor = async (ms) =>
      (await checkStage(oneTask({ backoff: '1m', timeout: '2d', execute }), { context: { ms }, budget: 0 })).runs;
    expect(await runsFor(86_400_000)).toBe(await runsFor(180_000));
  });

  it('spends its budget on combinations that follow from the seed', async () => {
    const trace = async (seed) => {
      const ends = [];
      const invariants = { seen: (run) => void ends.push(`${run.status} ${run.calls.length}`) };
      const { runs } = await check(jobStage(), { seed, invariants, budget: 15 });
      return { runs, ends };
    };
    const [one, again, other] = [await trace(1), await trace(1), await trace(2)];
    expect(one).toEqual(again);
    expect(one.ends).not.toEqual(other.ends);
  });

  it("holds every run to the author's invariants, exported or given", async () => {
    const exported = `export const check = { invariants: { 'it never fails': (run) => run.status !== 'TERMINAL' } };`;
    const invariants = {
      'a success names its job': (run) => expect(run.status !== 'SUCCEEDED' || 'id' in run.outputs).toBe(true),
    };
    const { findings } = await check(jobStage({ top: exported }), { invariants, budget: 0 });
    expect(findings).toMatchObject([{ kind: 'invariant', message: 'The invariant "it never fails" does not hold.' }]);
  });

  it('sets an accepted finding aside, and wants a reason for it', async () => {
    const accept = [
      { kind: 'work-left-running', reason: 'Jobs expire.' },
      { kind: 'cancel-throws', reason: 'Old.' },
    ];
    const result = await check(jobStage({ cancel: '' }), { accept, budget: 0 });
    expect(result).toMatchObject({
      findings: [],
      accepted: [accept[0]],
      notes: expect.arrayContaining([expect.stringContaining('cancel-throws ("Old.") was not found')]),
    });
    await expect(check(jobStage(), { accept: [{ kind: 'cancel-throws' }] })).rejects.toThrow(/Say why/);
  });

  it('finds a task that waits with no timeout for a service that is not HTTP', async () => {
    const Queue = defineService('queue');
    const execute = ({ services }) => (services.queue.pop() ? TaskResult.running() : TaskResult.succeeded());
    const eachRun = () => ({ services: [[Queue, ['a', 'b']]] });
    const stageWith = (timeout) => oneTask({ timeout, execute }, { services: { queue: Queue } });
    expect(kindsIn(await checkStage(stageWith(undefined), { eachRun }))).toEqual(['unbounded-polling']);
    expect(kindsIn(await checkStage(stageWith('1h'), { eachRun }))).toEqual([]);
  });

  it('finds a task that never ends even with no fault', async () => {
    expect(kindsIn(await check(jobStage({ limit: '' }), { http: jobService(Infinity) }))).toEqual([
      'unbounded-polling',
    ]);
  });

  it('finds a call that a fault leaves unsettled', async () => {
    const start = `await send('POST', '/jobs', {}, HEADERS).catch(() => new Promise(() => {})); return TaskResult.succeeded();`;
    const { findings } = await check(jobStage({ start, poll: 'return TaskResult.succeeded();' }), {
      faults: ['reset@start#1.1'],
      watchdog: '2s',
    });
    expect(findings).toMatchObject([{ kind: 'unbounded-polling', message: expect.stringContaining('never settles') }]);
  });

  it.each([
    [{ http: {} }, /starts from a run that passes.*No mock \w+ POST/s],
    [{ faults: ['twise@start#1'] }, /no fault "twise".*twice/],
    [{ faults: ['500@start#1'] }, /needs a request/],
    [{ faults: ['twice@start#9'] }, /never came to the fault "twice@start#9".*start#1, poll#3/],
  ])('refuses %o', async (options, message) => {
    await expect(check(jobStage(), options)).rejects.toThrow(message);
  });
});
