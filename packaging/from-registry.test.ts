import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { publishedPackages, ROOT } from '../scripts/published-packages.js';
import { needs } from '../test-support/needs.ts';
import { createProcess } from '../test-support/orca/processes.ts';
import { canRunOrca, freePort, waitFor } from '../test-support/orca/rig.ts';
import { COUNTDOWN, folderWith, followTutorial, serve, sh, USER_ENV } from './fixtures/user.ts';

const TOOLS = join(ROOT, 'packaging/tools/node_modules/.bin');
const MANIFESTS = publishedPackages().map(({ manifest }) => manifest);

const PIPELINE = {
  name: 'Launch',
  stages: [
    { refId: '1', type: 'countdown', name: 'Count', from: '${1 + 1}' },
    { refId: '2', type: 'noop', name: 'Tell', requisiteStageRefIds: ['1'], said: '${launched}' },
  ],
};

const address = `127.0.0.1:${await freePort()}`;
const registry = `http://${address}/`;
/** Only `@org` comes from the local registry. */
const NPMRC = `@org:registry=${registry}\n//${address}/:_authToken=none\n`;

/** Verdaccio with no uplink, so that it never calls another registry. */
async function startRegistry() {
  const config = {
    storage: './storage',
    web: { enable: false },
    auth: { htpasswd: { file: './htpasswd' } },
    packages: { '@org/*': { access: '$all', publish: '$all' } },
    max_body_size: '50mb',
  };
  const cwd = folderWith({ 'config.yaml': JSON.stringify(config) });
  const verdaccio = createProcess({
    command: [join(TOOLS, 'verdaccio'), '--config', 'config.yaml', '--listen', address],
    cwd,
    env: USER_ENV,
    logFile: join(cwd, 'log'),
    isReady: () =>
      fetch(`${registry}-/ping`).then(
        ({ ok }) => ok,
        () => false,
      ),
  });
  await verdaccio.start();
  return verdaccio;
}

/** Installs packages into a new folder. */
async function install(names, files = {}) {
  const folder = folderWith({ 'package.json': '{}', '.npmrc': NPMRC, ...files });
  await sh(folder, `npm install ${names}`);
  return folder;
}

const clone = folderWith();

it('runs the ChAP stage with `npm start` alone, in a fresh clone', async () => {
  expect(await sh(clone, `git clone --quiet '${ROOT}' . && npm start`)).toContain('SUCCEEDED');
});

describe.runIf(needs('javac', 'mvn'))('that clone, released to a local registry', { concurrent: true }, () => {
  beforeAll(async () => {
    const verdaccio = await startRegistry();
    await sh(clone, 'git config user.name Release && git config user.email release@example.com');
    await sh(clone, `printf '${NPMRC}' >> .npmrc && node scripts/install.js && npm run release:version`);
    const workflow = { GITHUB_SERVER_URL: 'https://git.example.com', GITHUB_REPOSITORY: 'acme/kit' };
    await sh(clone, 'npm run release:publish', { env: { ...workflow, npm_config_registry: registry } });
    return () => verdaccio.kill();
  });

  it("has every package, with the workflow's repository and no version that only git has had", async () => {
    for (const { name, repository } of MANIFESTS) {
      const { versions } = await (await fetch(registry + name)).json();
      expect(Object.values(versions), name).toMatchObject([
        {
          version: expect.not.stringMatching(/^0\.1\./),
          repository: { url: 'git+https://git.example.com/acme/kit.git', directory: repository.directory },
        },
      ]);
    }
  });

  it.each(MANIFESTS.filter(({ bin }) => !bin))(
    'has a $name that loads when installed alone',
    async ({ name, exports }) => {
      const entries = Object.keys(exports)
        .filter((path) => !path.endsWith('.json'))
        .map((path) => name + path.slice(1));
      const folder = await install(name, { 'load.mjs': entries.map((entry) => `import '${entry}';`).join('\n') });
      await sh(folder, 'node load.mjs');
    },
  );

  it('has an @org/stage-kit that brings no test tool, server or native code', async () => {
    const folder = await install('@org/stage-kit', { 'stage.mjs': `${COUNTDOWN}console.log('loaded');` });
    expect(await sh(folder, 'node stage.mjs')).toBe('loaded\n');
    const { packages } = JSON.parse(readFileSync(join(folder, 'package-lock.json'), 'utf8'));
    const unwanted = /\/(vitest|nock|hono|bullmq|ioredis|classic-level|commander|pino|testkit|host|engine)$/;
    expect(Object.keys(packages).filter((path) => unwanted.test(path) || packages[path].hasInstallScript)).toEqual([]);
    const installed = readdirSync(join(folder, 'node_modules'), { recursive: true });
    expect(installed.filter((file) => /\.(node|gyp)$/.test(file))).toEqual([]);
  });

  it('has an @org/host that runs a TypeScript stage when installed alone', async () => {
    const folder = await install('@org/host', { 'stage.ts': COUNTDOWN });
    const [port, token] = [await freePort(), 'a-token-for-this-test-only'];
    const url = `http://127.0.0.1:${port}`;
    await serve(folder, `npx stage-host serve stage.ts --port ${port} --data data`, `${url}/healthz`, {
      STAGE_HOST_TOKEN: token,
    });
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    const body = JSON.stringify({ key: 'one', input: { from: '2' } });
    expect((await fetch(`${url}/stages/countdown/runs`, { method: 'POST', headers, body })).status).toBe(202);
    const read = async () => (await fetch(`${url}/runs/one`, { headers })).json();
    await waitFor(async () => (await read()).status === 'SUCCEEDED');
    expect((await read()).outputs).toEqual({ launched: true });
  });

  describe('with @org/testkit installed alone', () => {
    let folder;
    beforeAll(async () => {
      const files = {
        'stage.ts': COUNTDOWN,
        'pipeline.json': JSON.stringify(PIPELINE),
        'freeze.yml': 'freeze.windows: []',
      };
      folder = await install('@org/testkit', files);
    });

    // It changes the folder that the others use.
    it('runs a pipeline, a report and a plugin by its name', { concurrent: false }, async () => {
      const run = async (args) => JSON.parse(await sh(folder, `npx testkit run --json ${args}`));
      expect((await run('pipeline.json --plugin stage.ts --html report.html')).stages[1].context.said).toBe(true);
      expect(readFileSync(join(folder, 'report.html'), 'utf8')).toContain('Expression console');
      await sh(folder, 'npm install @org/change-freeze-plugin');
      expect(await run('@org/change-freeze-plugin --config freeze.yml')).toMatchObject({ status: 'SUCCEEDED' });
    });

    it.runIf(canRunOrca())('takes the tutorial to a real Orca, with npm', async () => {
      await sh(await followTutorial(folder, { '.npmrc': NPMRC }), 'npm run typecheck');
    });

    /** A new project outside `folder`, so that it cannot find what it does not declare. */
    async function scaffold(files) {
      const project = folderWith(files);
      await sh(folder, `npx testkit init my-gate --out '${project}'`);
      return project;
    }

    it("passes a new project's tests with pnpm", async () => {
      const project = await scaffold({ '.npmrc': `${NPMRC}store-dir=${folderWith()}\ncache-dir=${folderWith()}\n` });
      const printed = await sh(project, `'${TOOLS}/pnpm' install && '${TOOLS}/pnpm' test`);
      expect(printed).toMatch(/Tests +\d+ passed[^]*files up to date/);
    });

    it("passes a new project's tests with Yarn's Plug'n'Play", async () => {
      const settings = {
        nodeLinker: 'pnp',
        enableTelemetry: false,
        enableImmutableInstalls: false,
        globalFolder: folderWith(),
        npmRegistryServer: (await sh(folder, 'npm config get registry')).trim(),
        npmScopes: { org: { npmRegistryServer: registry } },
        // Yarn refuses a version that has only just been published.
        npmPreapprovedPackages: ['@org/*'],
        unsafeHttpWhitelist: ['127.0.0.1'],
      };
      const project = await scaffold({ '.yarnrc.yml': JSON.stringify(settings) });
      const printed = await sh(project, `'${TOOLS}/yarn' install && '${TOOLS}/yarn' test`);
      expect(printed).toMatch(/Tests +\d+ passed[^]*files up to date/);
      expect(readdirSync(project)).toContain('.pnp.cjs');
    });
  });
});
