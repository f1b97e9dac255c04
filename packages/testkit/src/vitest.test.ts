import './vitest.ts';
import { expect, it } from 'vitest';
import { chain, countdown, stageThat } from './harness/fixtures/stages.ts';
import { runPipeline, runScenario, runStage } from './index.ts';
import { serve } from './runtime/http/fixtures/server.ts';

it('passes and fails on statuses, stages and expectations', async () => {
  const run = await runStage(countdown);
  expect(run).toHaveStatus('SUCCEEDED');
  expect(run).not.toHaveStatus('TERMINAL');
  expect(run).toHaveStage('countdown', { duration: '3m' });
  expect(() => expect(run).toHaveStage('countdown', 'SKIPPED')).toThrow('status is SUCCEEDED, expected SKIPPED');
  expect(() => expect(run).toMeet({ outputs: { launched: false } })).toThrow('- launched: false\n+ launched: true');
  expect(() => expect(run).toHaveRequested('GET /jobs')).toThrow('0 requests');
});

it('refuses a slip even when negated', async () => {
  const run = runStage(countdown);
  expect(() => expect(run).not.toHaveStatus('TERMINAL')).toThrow('Is an await missing?');
  const ended = await run;
  expect(() => expect(ended).not.toHaveStatus('FAILED')).toThrow('"FAILED" is not allowed');
  expect(() => expect(ended).not.toHaveStage('countdwn', 'SKIPPED')).toThrow('Did you mean');
});

it("shows a failed scenario's error with its line", async () => {
  const result = await runScenario({ run: stageThat(() => Promise.reject(new Error('Out of disk'))) });
  expect(() => expect(result).toPass()).toThrow(
    /Task "work" of stage "probe" failed: Out of disk\n.*vitest\.test\.ts:\d+/,
  );
});

it.each([1, 2])('gives the same snapshot whatever the seed, date and port (%i)', async (seed) => {
  const { url } = await serve(() => undefined);
  const probe = stageThat(async () => [(await fetch(url)).status, (await fetch(url)).status]);
  const pipeline = chain(
    { type: 'probe', name: 'Probe' },
    { type: 'job', name: 'Job' },
    { type: 'wait', name: 'Wait' },
  );
  const stubs = { Job: { status: 'TERMINAL', duration: '5m', error: 'No quota' } };
  const run = await runPipeline(pipeline, { plugins: [probe], http: { '*': {} }, stubs, seed, startTime: seed * 1e12 });
  expect(run).toHaveRequested('GET /', 2);
  expect(run).toMatchInlineSnapshot(`
    TERMINAL after 5m
      Probe: SUCCEEDED (0s to 0s)
        task work: SUCCEEDED
        output result: [200,200]
      Job: TERMINAL (0s to 5m, stubbed)
        error: No quota
      Wait: NOT_STARTED
      GET http://127.0.0.1:PORT/ -> 200 (2 times)
  `);
});
