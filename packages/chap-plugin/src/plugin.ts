import { definePlugin, secret, tlsOptions, z } from '@org/stage-kit';
import { ChapClient, createChapClient } from './chap-client.ts';
import { chapStage } from './chap-stage.ts';

export default definePlugin({
  id: 'chap',
  description: 'Runs experiments on the Chaos Automation Platform.',

  config: z.object({
    baseUrl: z.url().describe('The address of ChAP.'),
    token: secret(z.string()).optional().describe('A bearer token for ChAP.'),
    tls: tlsOptions.optional().describe('For a private CA or a client certificate.'),
  }),
  enabledBy: 'baseUrl',

  services(bind, { baseUrl, token, tls }) {
    bind(ChapClient).toConstantValue(createChapClient({ baseUrl, auth: { token }, tls }));
  },
  stages: [chapStage],
});
