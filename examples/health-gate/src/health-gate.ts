import { defineStage, duration, formatDuration, TaskResult, z } from '@org/stage-kit';
import { Probe } from './probe.ts';

export const healthGate = defineStage({
  type: 'healthGate',
  label: 'Health gate',
  description: 'Waits until a URL answers well several times in a row.',

  input: z.object({
    url: z.url({ protocol: /^https?$/ }).meta({ title: 'URL', description: 'What to GET. A good reply is a 2xx.' }),
    bodyContains: z.string().optional().describe('Text that a good reply must also contain.'),
    successes: z.int().min(1).default(3).describe('How many good replies must come in a row.'),
    interval: duration({ min: '1s' }).default('10s').describe('The time between requests.'),
    giveUpAfter: duration({ min: '1s' }).default('10m').describe('The stage fails if it has not passed by then.'),
  }),
  context: z.object({
    streak: z.int().default(0),
    lastProblem: z.string().optional(),
  }),
  outputs: z.object({
    healthyAfterMs: z.number().describe('How long the gate took to pass.'),
  }),
  services: { probe: Probe },

  tasks: [
    {
      name: 'waitForHealth',
      backoff: ({ input }) => input.interval,
      timeout: ({ input }) => input.giveUpAfter,

      async execute({ input, context, services, elapsedMs }) {
        const reading = await services.probe(input);
        if (!reading.healthy) {
          const { problem } = reading;
          return TaskResult.running({
            context: { streak: 0, lastProblem: problem },
            message: `Not healthy: ${problem}`,
          });
        }

        const streak = context.streak + 1;
        const progress = { context: { streak }, message: `${streak} of ${input.successes} good replies in a row` };
        if (streak < input.successes) return TaskResult.running(progress);
        return TaskResult.succeeded({ ...progress, outputs: { healthyAfterMs: elapsedMs } });
      },

      onTimeout({ input, context, elapsedMs }) {
        const failure = `No ${input.successes} good replies in a row came within ${formatDuration(elapsedMs)}.`;
        const cause = context.lastProblem === undefined ? '' : ` The last problem: ${context.lastProblem}`;
        return TaskResult.terminal({ message: failure + cause });
      },
    },
  ],

  // Orca keeps the context across a restart, and old replies say nothing of the service now.
  prepareForRestart: () => ({ context: { streak: undefined, lastProblem: undefined } }),
});
