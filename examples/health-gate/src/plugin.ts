import { definePlugin, duration, tlsOptions, z } from '@org/stage-kit';
import { healthGate } from './health-gate.ts';
import { createProbe, Probe } from './probe.ts';

export default definePlugin({
  id: 'health',
  description: 'Waits for HTTP endpoints to be healthy.',

  config: z.object({
    allowedHosts: z
      .array(z.string().toLowerCase())
      .optional()
      .describe('The hosts that a pipeline may name, each as "host" or "*.domain". Any host if unset.'),
    requestTimeout: duration({ min: '100ms' }).default('5s').describe('A slower reply counts as a bad one.'),
    tls: tlsOptions.optional().describe('For a private CA or a client certificate.'),
  }),

  services: (bind, config) => bind(Probe).toConstantValue(createProbe(config)),
  stages: [healthGate],
});
