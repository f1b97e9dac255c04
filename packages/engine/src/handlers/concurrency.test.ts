import { runPipeline } from '@org/testkit';
import { expect, test } from 'vitest';

/** Starts the same child at 0, 10 and 20 seconds. Each takes a minute. */
async function startThrice(limits: object) {
  const stages = [0, 10, 20].flatMap((waitTime) => [
    { refId: `wait ${waitTime}`, type: 'wait', waitTime },
    {
      refId: `at ${waitTime}`,
      requisiteStageRefIds: [`wait ${waitTime}`],
      type: 'pipeline',
      pipeline: 'roll',
      failPipeline: false,
      continuePipeline: true,
    },
  ]);
  const roll = { application: 'shop', name: 'Roll', ...limits, stages: [{ type: 'wait', waitTime: 60 }] };
  const run = await runPipeline({ application: 'shop', name: 'Release', stages }, { children: { roll } });
  const starts = run.events.flatMap((event) =>
    event.type === 'executionStarted' && event.name === 'Roll' ? (event.at - run.startTime) / 1000 : [],
  );
  return { run, starts };
}

test.each([
  [{}, [0, 10, 20]],
  [{ limitConcurrent: true, keepWaitingPipelines: true }, [0, 60, 120]],
  [{ limitConcurrent: true }, [0, 60]],
  [{ maxConcurrentExecutions: 2 }, [0, 10, 60]],
])('executions of a pipeline with %j start at %j seconds', async (limits, expected) => {
  expect((await startThrice(limits)).starts).toEqual(expected);
});

test('a queued execution that a newer one replaces is cancelled, and the run names the settings', async () => {
  const { run } = await startThrice({ limitConcurrent: true });
  expect(['at 0', 'at 10', 'at 20'].map((refId) => run.stage(refId).context.status)).toEqual([
    'SUCCEEDED',
    'CANCELED',
    'SUCCEEDED',
  ]);
  expect(JSON.stringify(run.stage('at 10').context.exception)).toContain('keepWaitingPipelines');
  expect(run.notes).toEqual([expect.stringContaining('"limitConcurrent"')]);
});
