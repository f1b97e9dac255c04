import { definePlugin, secret, tlsOptions, z } from '@org/stage-kit';
import { prometheusGate } from './prometheus-gate.ts';
import { connect, Prometheus } from './prometheus.ts';

export default definePlugin({
  id: 'prometheus',
  description: 'Holds pipelines to the metrics in Prometheus.',

  config: z.object({
    baseUrl: z.url().describe('The address of Prometheus, or of anything else that has its query API.'),
    token: secret(z.string()).optional().describe('A bearer token.'),
    username: z.string().optional().describe('With password, for basic auth.'),
    password: secret(z.string()).optional().describe('The password of that user.'),
    tls: tlsOptions.optional().describe('For a private CA or a client certificate.'),
  }),
  enabledBy: 'baseUrl',

  services(bind, { baseUrl, tls, ...auth }) {
    bind(Prometheus).toConstantValue(connect({ baseUrl, auth, tls }));
  },
  stages: [prometheusGate],
});
