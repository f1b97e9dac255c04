import { variableFor } from '@org/stage-kit/runtime';
import { jsonText } from '../generate/target.ts';

/** What a new project and its parts are called. */
export interface Names {
  /** `@acme/smoke-test` */
  readonly packageName: string;
  /** `smoke-test`: the folder, and the plugin's id. */
  readonly id: string;
  /** `smokeTest` */
  readonly type: string;
  /** `Smoke test` */
  readonly label: string;
}

export interface ProjectOptions {
  readonly names: Names;
  /** The range of each of Stage Kit's packages. */
  readonly kit: Readonly<Record<string, string>>;
  readonly hostUrl: string;
  /** Without one, the project uses the webhook target. */
  readonly repositoryUrl?: string;
  /** Whether the generated files are there, for `npm test` to check. */
  readonly isGenerated: boolean;
}

export const PLUGIN_FILE = 'src/stage.ts';
export const GENERATED_FOLDER = 'generated';

/** The packages that a host's image does without. */
const TOOLS = ['@org/testkit', '@org/spinnaker-plugin'];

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

function manifest({ names, kit, hostUrl, repositoryUrl, isGenerated }: ProjectOptions): object {
  const ranges = (areTools: boolean): object =>
    Object.fromEntries(Object.entries(kit).filter(([name]) => TOOLS.includes(name) === areTools));
  const target = repositoryUrl ? `--target plugin --repository-url ${repositoryUrl}` : '--target webhook';
  return {
    name: names.packageName,
    version: '0.1.0',
    private: true,
    type: 'module',
    engines: { node: '>=20.19' },
    scripts: {
      test: `testkit run ${PLUGIN_FILE} --quiet && vitest run${isGenerated ? ' && npm run generate -- --check' : ''}`,
      check: `testkit check ${PLUGIN_FILE}`,
      typecheck: 'tsc',
      generate: `testkit generate ${PLUGIN_FILE} --host-url ${hostUrl} ${target} --out ${GENERATED_FOLDER}`,
      start: `stage-host serve ${PLUGIN_FILE}${repositoryUrl ? '' : ' --data .data'}`,
    },
    dependencies: ranges(false),
    devDependencies: { ...ranges(true), '@types/node': '^20.19.0', typescript: '~6.0.0', vitest: '^4.1.0' },
  };
}

const TSCONFIG = {
  compilerOptions: {
    target: 'ES2023',
    module: 'NodeNext',
    types: ['node'],
    strict: true,
    noEmit: true,
    allowImportingTsExtensions: true,
    experimentalDecorators: true,
    skipLibCheck: true,
  },
  include: ['src'],
};

const WORKFLOW = `name: CI

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm install
      - run: npm run typecheck
      - run: npm test
      - run: npm run check
`;

function readme({ names: { id, label }, repositoryUrl }: ProjectOptions): string {
  const install = repositoryUrl
    ? `Publish \`${GENERATED_FOLDER}/\` at the script's \`--repository-url\`, and add \`orca-local.yml\` and \`gate-local.yml\` to the settings of Orca and Gate.`
    : `Add \`${GENERATED_FOLDER}/orca-local.yml\` to Orca's settings.`;
  return `# ${label}

A Spinnaker stage, written with Stage Kit. It is in [src/stage.ts](src/stage.ts), and its parameters and config are in
[the reference](${GENERATED_FOLDER}/${id}.reference.md).

| Command | What it does |
| --- | --- |
| \`npm test\` | Runs the scenarios and tests |
| \`npm run check\` | Tests the stage against crashes, cancels, restarts and failing requests |
| \`npm run typecheck\` | Checks the types |
| \`npm run generate\` | Updates \`${GENERATED_FOLDER}/\` after a change to a schema |
| \`npm start\` | Serves the stage to Spinnaker. It needs \`STAGE_HOST_TOKEN\` and \`${variableFor([id, 'baseUrl'])}\` |

To use it in Spinnaker:

1. Put the host's address in the \`generate\` script of \`package.json\`, and run it.
2. ${install}
3. Set the same \`STAGE_HOST_TOKEN\` in Orca's environment and the host's.
`;
}

/** The files of a new project, by path. */
export function projectFiles(options: ProjectOptions): Record<string, string> {
  const { names } = options;
  return {
    [PLUGIN_FILE]: stage(names),
    'src/client.ts': CLIENT,
    'src/stage.scenarios.yml': scenarios(names),
    'src/stage.test.ts': test(names),
    'package.json': jsonText(manifest(options)),
    'tsconfig.json': jsonText(TSCONFIG),
    'README.md': readme(options),
    '.gitignore': 'node_modules\n.data\n',
    '.github/workflows/ci.yml': WORKFLOW,
  };
}
