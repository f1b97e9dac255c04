import { variableFor } from '@org/stage-kit/runtime';
import type { Names } from './names.ts';

export const PLUGIN_FILE = 'src/stage.ts';
export const GENERATED_FOLDER = 'generated';

const jsonText = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

function manifest({ packageName }: Names, kit: Readonly<Record<string, string>>, hostUrl: string): object {
  const { '@org/testkit': testkit, ...dependencies } = kit;
  return {
    name: packageName,
    version: '0.1.0',
    private: true,
    type: 'module',
    engines: { node: '>=20.19' },
    scripts: {
      test: `testkit run ${PLUGIN_FILE} --quiet && vitest run && npm run generate -- --check`,
      check: `testkit check ${PLUGIN_FILE}`,
      typecheck: 'tsc',
      generate: `testkit generate ${PLUGIN_FILE} --host-url ${hostUrl} --out ${GENERATED_FOLDER}`,
      start: `stage-host serve ${PLUGIN_FILE} --data .data`,
    },
    dependencies,
    devDependencies: { '@org/testkit': testkit, '@types/node': '^20.19.0', typescript: '~6.0.0', vitest: '^4.1.0' },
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

const readme = ({ id, label }: Names): string => `# ${label}

A Spinnaker stage, written with Stage Kit. It is in [src/stage.ts](src/stage.ts), and its parameters and config are in
[the reference](${GENERATED_FOLDER}/${id}.reference.md).

| Command | Job |
| --- | --- |
| \`npm test\` | Run the scenarios and tests, and fail if \`${GENERATED_FOLDER}/\` is stale |
| \`npm run check\` | Search the stage for faults: crashes, cancels, restarts and failing requests |
| \`npm run typecheck\` | Check the types |
| \`npm run generate\` | Write Orca's settings and the reference again, after a change to a schema |
| \`npm start\` | Serve the stage to Spinnaker. It needs \`STAGE_HOST_TOKEN\` and \`${variableFor([id, 'baseUrl'])}\` |

To use it in Spinnaker, put the host's address in the \`generate\` script of \`package.json\`, run that, and give Orca
\`${GENERATED_FOLDER}/orca-local.yml\` and the same \`STAGE_HOST_TOKEN\`.
`;

/** What a new project has around its source, by path. `kit` has the ranges of Stage Kit's packages. */
export function projectFiles(
  names: Names,
  kit: Readonly<Record<string, string>>,
  hostUrl: string,
): Record<string, string> {
  return {
    'package.json': jsonText(manifest(names, kit, hostUrl)),
    'tsconfig.json': jsonText(TSCONFIG),
    'README.md': readme(names),
    '.gitignore': 'node_modules\n.data\n',
    '.github/workflows/ci.yml': WORKFLOW,
  };
}
