import { defineStage, RetryableError, TaskResult } from '@org/stage-kit';
import { Http } from '@org/stage-kit/runtime';
import { expect, test } from 'vitest';
import { runPipeline, runStage } from '../index.ts';
import type { Run } from '../runtime/run.ts';
import { colorsFor } from '../terminal/text.ts';
import { formatTimeline } from './timeline-text.ts';

const text = (run: Run, verbose = false) =>
  `\n${formatTimeline(run, { colors: colorsFor({}, {}), verbose }).join('\n')}\n`;
const stage = (refId: string, after: string[], more: object) => ({
  refId,
  name: refId,
  type: 'wait',
  waitTime: 60,
  requisiteStageRefIds: after,
  ...more,
});

test('a day of polls is one line, with its requests, logs and retries counted', async () => {
  const watch = defineStage({
    type: 'watch',
    services: { http: Http },
    tasks: [
      {
        name: 'poll',
        backoff: '1m',
        timeout: '2d',
        async execute({ services, log }) {
          const { status, body } = await services.http({ method: 'GET', url: 'https://ci.test/job', headers: {} });
          if (status === 503) throw new RetryableError('The server is busy.');
          log.info('asked');
          return body === 'done' ? TaskResult.succeeded({ outputs: { passed: true } }) : TaskResult.running();
        },
      },
    ],
  });
  const run = await runStage(watch, {
    http: { 'GET /job': [{ times: 700 }, { status: 503 }, { times: 739 }, { body: 'done' }] },
  });
  expect(text(run)).toMatchInlineSnapshot(`
    "
      0s  ✓ watch  SUCCEEDED after 1d
      0s      poll  RUNNING  1,440 polls, every 1m
                GET https://ci.test/job → 200  1,439 times
                GET https://ci.test/job → 503
                info: asked  1,439 times
                retried after: The server is busy.
      1d      poll  SUCCEEDED
                GET https://ci.test/job → 200
                info: asked
              output passed = true
    "
  `);
});

test('a pipeline says why each stage was skipped or never started, and what was stubbed', async () => {
  const stages = [
    stage('Skipped', [], { stageEnabled: { type: 'expression', expression: '1 > 2' } }),
    stage('Soak', ['Skipped'], {}),
    stage('Test', ['Soak'], { type: 'jenkins' }),
    stage('Ship', ['Test'], {}),
  ];
  const run = await runPipeline(
    { stages },
    { stubs: { Test: { status: 'TERMINAL', duration: '5m', error: 'Two tests failed.' } } },
  );
  expect(text(run)).toMatchInlineSnapshot(`
    "
      0s  ○ Skipped  SKIPPED
              Its condition is false: 1 > 2
      0s  ✓ Soak (wait)  SUCCEEDED after 1m
      0s      wait  RUNNING
      1m      wait  SUCCEEDED
      1m  ✗ Test (jenkins)  TERMINAL after 5m  stubbed
              Two tests failed.
              outputs: buildInfo
          · Ship  NOT_STARTED  It comes after "Test", which ended as TERMINAL.
    "
  `);
});

test('a restart, a cancel and a child pipeline each have their place', async () => {
  const stages = [
    stage('First', [], {}),
    stage('Child', ['First'], { type: 'pipeline', pipeline: 'inner', waitForCompletion: true }),
  ];
  const children = { inner: { name: 'inner', stages: [stage('Nap', [], {})] } };
  const events = [
    { at: '5m', action: 'restart', stage: 'First', user: 'ops' },
    { at: '330s', action: 'cancel', user: 'ops' },
  ] as const;
  expect(text(await runPipeline({ stages }, { children, events }))).toMatchInlineSnapshot(`
    "
         0s  ✓ First (wait)  SUCCEEDED after 1m
         0s      wait  RUNNING
         1m      wait  SUCCEEDED
         1m  ✓ Child (pipeline)  SUCCEEDED after 1m15s
         1m      startPipeline  SUCCEEDED
         1m      monitorPipeline  RUNNING  5 polls, every 15s
         1m      pipeline inner  SUCCEEDED after 1m
         1m        ✓ Nap (wait)  SUCCEEDED after 1m
         1m            wait  RUNNING
         2m            wait  SUCCEEDED
      2m15s      monitorPipeline  SUCCEEDED
         5m  » ops restarted "First"
         5m  ■ First (wait)  CANCELED after 30s
         5m      wait  RUNNING
      5m30s      » ops cancelled the pipeline
      5m30s      wait  CANCELED
                   The pipeline was cancelled by ops.
    "
  `);
});

test('a timeout is printed once, after the polls', async () => {
  const slow = defineStage({
    type: 'slow',
    tasks: [{ name: 'poll', backoff: '1m', timeout: '5m', execute: () => TaskResult.running() }],
  });
  expect(text(await runStage(slow))).toMatchInlineSnapshot(`
    "
      0s  ✗ slow  TERMINAL after 5m
      0s      poll  RUNNING  5 polls, every 1m
      5m      poll  TERMINAL
                Task "poll" of stage "slow" timed out after 5m (its timeout is 5m).
    "
  `);
});

test('a long loop shows its ends, unless the timeline is verbose', async () => {
  const looping = defineStage({
    type: 'looping',
    tasks: [
      {
        loop: [
          {
            name: 'round',
            execute({ context }) {
              const rounds = Number(context.rounds ?? 0) + 1;
              return rounds < 100 ? TaskResult.redirect({ context: { rounds } }) : TaskResult.succeeded();
            },
          },
        ],
      },
    ],
  });
  const run = await runStage(looping);
  expect(text(run)).toContain('76 more calls');
  expect(text(run, true).match(/round {2}/g)).toHaveLength(100);
});

test("a stage's name cannot colour the terminal or command a CI runner", async () => {
  const shown = text(await runPipeline({ stages: [stage('1', [], { name: '\x1b[2J\n::error::x' })] }));
  expect(shown).toContain('\\u001b[2J\\n::error::x');
  expect(shown).not.toMatch(/^\s*::/m);
});

test('an expression that fails only after a restart is shown in the second run', async () => {
  const variables = [{ key: 'two', value: "${ {'x','y'}.size() }" }];
  const pipeline = { spelEvaluator: 'v4', stages: [stage('Count', [], { type: 'evaluateVariables', variables })] };
  const run = await runPipeline(pipeline, { events: [{ at: '1m', action: 'restart', stage: 'Count' }] });
  const [first, second] = text(run).split('restarted "Count"');
  expect(first).not.toContain('!');
  expect(second).toContain('stayed as text in variables[0].value');
});
