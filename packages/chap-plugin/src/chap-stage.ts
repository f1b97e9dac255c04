import { startThenPoll, TaskResult, z } from '@org/stage-kit';
import { ChapClient } from './chap-client.ts';
import { hasEnded, Run } from './run.ts';

export const chapStage = startThenPoll({
  type: 'chap',
  label: 'ChAP experiment',
  description: 'Runs a chaos experiment, and succeeds if the service withstands it.',

  input: z.object({
    testCaseId: z
      .string('Cannot begin a ChAP experiment without a testCaseId')
      .min(1)
      .meta({ title: 'Test case', description: 'The id of the ChAP test case to run.' }),
  }),
  outputs: z.object({
    chapRunId: z.string().describe('The id of the run in ChAP.'),
    chapOutcome: z.string().optional().describe('The outcome of the run, once it has one.'),
  }),
  services: { chap: ChapClient },
  job: Run,
  jobName: 'run',

  start: {
    name: 'beginChap',
    backoff: '5s',
    timeout: '1m',
    execute: ({ input, services }) => services.chap.startRun({ body: { testCaseId: input.testCaseId } }),
  },

  poll: {
    name: 'monitorChap',
    backoff: '1m',
    timeout: '1d',
    async execute({ run: { id }, services }) {
      const run = await services.chap.getRun({ path: { id } });
      const latest = { context: { run }, outputs: { chapRunId: id, chapOutcome: run.outcome ?? undefined } };

      if (run.outcome === 'PASSED') return TaskResult.succeeded(latest);
      switch (run.state) {
        case 'COMPLETED':
          return TaskResult.terminal({ ...latest, message: 'The ChAP experiment completed without passing.' });
        case 'FAILED':
          return TaskResult.terminal({ ...latest, message: 'The ChAP experiment failed.' });
        case 'CANCELLED':
          return TaskResult.canceled({ ...latest, message: 'The experiment was cancelled in ChAP.' });
        default:
          return TaskResult.running({ ...latest, message: `ChAP run ${id} is in progress.` });
      }
    },
  },

  // This follows a failure or a timeout too, and by then the run may have ended.
  cancel: ({ run, services }) => (hasEnded(run) ? run : services.chap.stopRun({ path: { id: run.id } })),
});
