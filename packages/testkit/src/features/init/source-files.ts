import type { Names } from './names.ts';

const CLIENT = `import { defineRestClient, defineService, z } from '@org/stage-kit';

export const Job = z.object({ id: z.string(), state: z.string() });

export const createJobsClient = defineRestClient({
  // With an idempotency key, a start that is repeated after a crash begins no second job.
  start: { method: 'POST', path: '/jobs', body: z.object({ target: z.string() }), reply: Job, idempotencyKey: true },
  get: { method: 'GET', path: '/jobs/{id}', reply: Job },
  stop: { method: 'DELETE', path: '/jobs/{id}' },
});

export const Jobs = defineService<ReturnType<typeof createJobsClient>>('jobs');
`;

const stage = ({
  id,
  type,
  label,
}: Names): string => `import { definePlugin, secret, startThenPoll, TaskResult, z } from '@org/stage-kit';
import { createJobsClient, Job, Jobs } from './client.ts';

const stage = startThenPoll({
  type: '${type}',
  label: '${label}',
  description: 'Starts a job, and waits until it has passed.',

  input: z.object({
    target: z.string().min(1).meta({ title: 'Target', description: 'What the job works on.' }),
  }),
  outputs: z.object({
    jobId: z.string().describe('The id of the job that passed.'),
  }),
  services: { jobs: Jobs },
  job: Job,

  start: ({ input, services }) => services.jobs.start({ body: { target: input.target } }),

  poll: {
    backoff: '30s',
    timeout: '2h',
    async execute({ job, services }) {
      const { id, state } = await services.jobs.get({ path: { id: job.id } });
      if (state === 'passed') return TaskResult.succeeded({ outputs: { jobId: id } });
      if (state === 'failed') return TaskResult.terminal({ message: \`Job \${id} failed.\` });
      return TaskResult.running({ message: \`Job \${id} is \${state}.\` });
    },
  },

  cancel: ({ job, services }) => services.jobs.stop({ path: { id: job.id } }),
});

export default definePlugin({
  id: '${id}',

  config: z.object({
    baseUrl: z.url().describe('The address of the job service.'),
    token: secret().optional().describe('A bearer token for it.'),
  }),

  services(bind, { baseUrl, token }) {
    bind(Jobs).toConstantValue(createJobsClient({ baseUrl, auth: { token } }));
  },
  stages: [stage],
});
`;

const scenarios = ({ id }: Names): string =>
  `# yaml-language-server: $schema=../node_modules/@org/testkit/scenario.schema.json
version: 1
config:
  ${id}.baseUrl: https://jobs.example.com
context:
  target: checkout
http:
  POST /jobs: { status: 201, body: { id: j1, state: queued } }
  DELETE /jobs/j1: { status: 204 }

scenarios:
  - name: passes when the job does
    http:
      GET /jobs/j1:
        - { body: { id: j1, state: running }, times: 20 }
        - { body: { id: j1, state: passed } }
    expect:
      duration: 10m
      outputs: { jobId: j1 }

  - name: fails when the job does
    http:
      GET /jobs/j1: { body: { id: j1, state: failed } }
    expect:
      status: TERMINAL
      error: Job j1 failed
`;

const test = ({ id }: Names): string => `import { startStage } from '@org/testkit';
import { expect, test } from 'vitest';
import plugin from './stage.ts';

test('stops the job when the pipeline is cancelled', async () => {
  const run = await startStage(plugin, {
    config: { '${id}.baseUrl': 'https://jobs.example.com' },
    context: { target: 'checkout' },
    http: {
      'POST /jobs': { status: 201, body: { id: 'j1', state: 'queued' } },
      'GET /jobs/j1': { body: { id: 'j1', state: 'running' } },
      'DELETE /jobs/j1': { status: 204 },
    },
  });

  await run.advance('5m');
  await run.cancel();
  await run.finish();

  expect(run.status).toBe('CANCELED');
  expect(run.requests.filter(({ method }) => method === 'DELETE')).toHaveLength(1);
});
`;

/** A new project's plugin and its tests, by path. */
export function sourceFiles(names: Names): Record<string, string> {
  return {
    'src/stage.ts': stage(names),
    'src/client.ts': CLIENT,
    'src/stage.scenarios.yml': scenarios(names),
    'src/stage.test.ts': test(names),
  };
}
