import { runStage, startStage } from '@org/testkit';
import nock from 'nock';
import { describe, expect, it, onTestFinished } from 'vitest';
import plugin, { ChapClient } from './index.ts';
import { startFakeChap } from './testing.ts';

const context = { testCaseId: 'latency' };

/** Each stand-in for ChAP gives the options of a run against it. */
async function withFake({ unavailableAtFirst = false, ...testCase } = {}) {
  const chap = await startFakeChap({ testCases: { latency: testCase } });
  onTestFinished(() => chap.close());
  if (unavailableAtFirst) chap.failNext(503);
  return { chap, context, config: { chap: { baseUrl: chap.url } }, allowNet: [new URL(chap.url).host] };
}

function withNock({ unavailableAtFirst = false, polls = 3, ending = 'passed' } = {}) {
  const running = { id: 'run-1', state: 'RUNNING', testCaseId: 'latency' };
  const endings = {
    passed: { state: 'COMPLETED', outcome: 'PASSED' },
    notPassed: { state: 'COMPLETED', outcome: 'FAILED' },
    failed: { state: 'FAILED', outcome: null },
    cancelled: { state: 'CANCELLED' },
  };
  const chap = nock('https://chap.example.com');
  onTestFinished(() => nock.cleanAll());
  if (unavailableAtFirst) chap.post('/v1/runs').reply(503);
  chap.post('/v1/runs', context).reply(201, running);
  chap.post('/v1/runs/run-1/stop').reply(200, { ...running, state: 'CANCELLED' });
  let polled = 0;
  chap
    .get('/v1/runs/run-1')
    .times(1440)
    .reply(200, () => (++polled < polls ? running : { ...running, ...endings[ending] }));
  return { context, config: { chap: { baseUrl: 'https://chap.example.com' } } };
}

const stops = (run) => run.requests.filter(({ url }) => url.endsWith('/stop'));

describe.each([
  ['the fake ChAP', (story) => withFake(story).then(({ chap: _chap, ...options }) => options)],
  ['nock', withNock],
])('against %s', (_name, chapWhere) => {
  it('succeeds when the experiment passes, polling once a minute', async () => {
    const run = await runStage(plugin, await chapWhere());
    expect(run.status).toBe('SUCCEEDED');
    expect(run.execution.stages[0].tasks.map(({ name }) => name)).toEqual(['beginChap', 'monitorChap']);
    expect(run.requests.map(({ method, atMs }) => `${method} ${atMs}`)).toEqual([
      'POST 0',
      'GET 0',
      'GET 60000',
      'GET 120000',
    ]);
    expect(run.outputs).toEqual({ chapRunId: run.context.run.id, chapOutcome: 'PASSED' });
    expect(run.context.run.testCaseId).toBe('latency');
  });

  it.each([
    ['failed', 'TERMINAL', 'The ChAP experiment failed.'],
    ['notPassed', 'TERMINAL', 'The ChAP experiment completed without passing.'],
    ['cancelled', 'CANCELED', 'The experiment was cancelled in ChAP.'],
  ])('ends a run that is %s as %s, with nothing left to stop', async (ending, status, message) => {
    const run = await runStage(plugin, await chapWhere({ ending }));
    expect(run.status).toBe(status);
    expect(JSON.stringify(run.calls)).toContain(message);
    expect(stops(run)).toEqual([]);
  });

  it('stops the run when the pipeline is cancelled', async () => {
    const run = await startStage(plugin, await chapWhere({ polls: Infinity }));
    await run.advance('10m');
    await run.cancel();
    await run.finish();
    expect(run.status).toBe('CANCELED');
    expect(stops(run)).toHaveLength(1);
    expect(run.context.run.state).toBe('CANCELLED');
  });

  it('fails without a testCaseId, and sends nothing', async () => {
    const run = await runStage(plugin, { ...(await chapWhere()), context: {} });
    expect(run.status).toBe('TERMINAL');
    expect(run.error.message).toContain('Cannot begin a ChAP experiment without a testCaseId');
    expect(run.requests).toEqual([]);
  });

  it('starts again five seconds after a 503, with the same key', async () => {
    const run = await runStage(plugin, await chapWhere({ unavailableAtFirst: true }));
    const [first, second] = run.requests;
    expect(run.status).toBe('SUCCEEDED');
    expect([first.reply.status, second.reply.status, second.atMs]).toEqual([503, 201, 5000]);
    expect(first.headers['idempotency-key']).toMatch(/^[\da-f-]{36}$/);
    expect(second.headers['idempotency-key']).toBe(first.headers['idempotency-key']);
  });

  it('times out after a day, and stops the run', { timeout: 300_000 }, async () => {
    const run = await runStage(plugin, await chapWhere({ polls: Infinity }));
    expect(run).toMatchObject({ status: 'TERMINAL', durationMs: 86_400_000 });
    expect(run.error.message).toMatch(/monitorChap.*timed out after 1d/);
    expect(run.context.run.state).toBe('CANCELLED');
  });
});

describe('the ChAP stage', () => {
  it('starts one run though the reply to its start is lost', async () => {
    const { chap, ...options } = await withFake();
    chap.failNext('lostReply');
    expect((await runStage(plugin, options)).status).toBe('SUCCEEDED');
    expect(chap.runs).toHaveLength(1);
  });

  it('starts a new run after a restart', async () => {
    const { chap, ...options } = await withFake();
    const run = await runStage(plugin, { ...options, events: [{ at: '1h', action: 'restart' }] });
    expect(chap.runs).toHaveLength(2);
    expect(run.outputs.chapRunId).toBe(chap.runs[1].id);
  });

  it('gives up on a start after a minute of 503s', async () => {
    const config = { chap: { baseUrl: 'https://chap.example.com' } };
    const run = await runStage(plugin, { context, config, http: { 'POST /v1/runs': { status: 503 } } });
    expect(run).toMatchObject({ status: 'TERMINAL', durationMs: 60_000 });
  });

  it('sends its token, and keeps it out of the run', async () => {
    const chap = await startFakeChap({ token: 'open-sesame' });
    onTestFinished(() => chap.close());
    const config = { chap: { baseUrl: chap.url, token: 'open-sesame' } };
    const run = await runStage(plugin, { context, config, allowNet: [new URL(chap.url).host] });
    expect(run.status).toBe('SUCCEEDED');
    expect(JSON.stringify([run.events, run.requests, run.execution])).not.toContain('open-sesame');
  });

  it('takes a stand-in for its client, and a pass before the run has ended', async () => {
    const run = { id: 'run-1', state: 'RUNNING', outcome: 'PASSED' };
    const services = [[ChapClient, { startRun: async () => run, getRun: async () => run }]];
    const config = { chap: { baseUrl: 'https://chap.example.com' } };
    expect((await runStage(plugin, { context, config, services })).status).toBe('SUCCEEDED');
  });

  it('is off without chap.baseUrl, and says so', async () => {
    await expect(runStage(plugin, { context })).rejects.toThrow('chap.baseUrl');
  });
});
