import { definePlugin, secret, tlsOptions, z } from '@org/stage-kit';
import { connect, GitHub } from './github.ts';
import { workflowStage } from './workflow-stage.ts';

export default definePlugin({
  id: 'github',
  description: 'Runs GitHub Actions workflows.',

  config: z.object({
    token: secret().describe('A token with read and write access to Actions in the repositories.'),
    baseUrl: z.url().default('https://api.github.com').describe('For GitHub Enterprise Server, https://HOST/api/v3.'),
    tls: tlsOptions.optional().describe('For a private CA or a client certificate.'),
  }),
  enabledBy: 'token',

  services(bind, { token, baseUrl, tls }) {
    bind(GitHub).toConstantValue(connect({ baseUrl, auth: { token }, tls }));
  },
  stages: [workflowStage],
});
