import { defineStage, duration, formatDuration, TaskResult, toMillis, z } from '@org/stage-kit';
import { Prometheus } from './prometheus.ts';
import { judge } from './verdict.ts';

const input = z
  .object({
    query: z.string().min(1).describe('PromQL for an instant vector or a scalar. Every series is held to the bounds.'),
    min: z.number().optional().describe('The lowest value allowed.'),
    max: z.number().optional().describe('The highest value allowed.'),
    period: duration().default('5m').describe('How long the query must stay within bounds.'),
    interval: duration({ min: '1s' }).default('30s').describe('The time between queries.'),
    onNoData: z.enum(['fail', 'wait', 'pass']).default('fail').describe('What an empty result or NaN does.'),
    extraTime: duration({ min: '1s' }).default('10m').describe('How long outages and waiting for data may add.'),
  })
  .refine(({ min, max }) => min !== undefined || max !== undefined, 'Set min, max or both')
  .refine(({ min = -Infinity, max = Infinity }) => min <= max, 'min is above max');

export const prometheusGate = defineStage({
  type: 'prometheusGate',
  label: 'Prometheus gate',
  description: 'Passes when a Prometheus query stays within bounds for a period.',

  input,
  context: z.object({
    watchedMs: z.number().default(0),
    lastGoodAt: z.number().optional(),
  }),
  outputs: z.object({
    prometheusValues: z.record(z.string(), z.number()).describe('The last finite value of each series.'),
  }),
  services: { prometheus: Prometheus },

  tasks: [
    {
      name: 'watchQuery',
      backoff: ({ input }) => input.interval,
      timeout: ({ input }) => toMillis(input.period) + toMillis(input.interval) + toMillis(input.extraTime),

      async execute({ input, context, services, clock }) {
        const samples = await services.prometheus.query(input.query);
        const verdict = judge(samples, input);
        if (verdict.kind === 'outside') return TaskResult.terminal({ message: verdict.reason });
        if (verdict.kind === 'noData' && input.onNoData !== 'pass') {
          const gap = { context: { lastGoodAt: undefined }, message: verdict.reason };
          return input.onNoData === 'wait' ? TaskResult.running(gap) : TaskResult.terminal(gap);
        }

        // After an outage or a pause nobody knows what the value did, so a long gap does not count in full.
        const now = clock.now();
        const gapMs = Math.min(now - (context.lastGoodAt ?? now), 2 * toMillis(input.interval));
        const watchedMs = context.watchedMs + gapMs;
        const periodMs = toMillis(input.period);
        const progress = {
          context: { watchedMs, lastGoodAt: now },
          message: `Within bounds for ${formatDuration(watchedMs)} of ${formatDuration(periodMs)}`,
        };
        if (watchedMs < periodMs) return TaskResult.running(progress);

        const finite = samples.filter(({ value }) => Number.isFinite(value));
        const prometheusValues = Object.fromEntries(finite.map(({ series, value }) => [series || 'value', value]));
        return TaskResult.succeeded({ ...progress, outputs: { prometheusValues } });
      },
    },
  ],

  prepareForRestart: () => ({ context: { watchedMs: undefined, lastGoodAt: undefined } }),
});
