import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { runPipeline } from '@org/testkit';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { fakeGitHub } from '../examples/github-actions/src/fixtures/fake-github.ts';
import githubPlugin from '../examples/github-actions/src/index.ts';
import { canRunOrca, createHost, generateRelease, startOrca, waitFor } from '../test-support/orca/rig.ts';
import sdkPlugin from './fixtures/sdk-stages.ts';

const TOKEN = 'a-github-token';
const FILES = ['examples/github-actions/src/index.ts', 'orca-tests/fixtures/sdk-stages.ts'];

const workflow = { refId: 'build', type: 'githubWorkflow', repository: 'acme/shop', workflow: 'build.yml' };
const use = (refId, source, ...requisiteStageRefIds) => ({
  refId,
  name: refId,
  type: 'useArtifact',
  source,
  requisiteStageRefIds,
});

describe.runIf(canRunOrca())('the SDK in a real Orca', { concurrent: true }, () => {
  const github = fakeGitHub({ polls: Infinity });
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, `http://${request.headers.host}`);
    const [, id] = /\/runs\/(\d+)/.exec(url.pathname) ?? [];
    const route = github.routes[`${request.method} ${url.pathname.replace(/\/runs\/\d+/, '/runs/:id')}`];
    const body = JSON.parse((await text(request)) || 'null');
    const sent = { url: url.href, params: { id }, query: Object.fromEntries(url.searchParams), body, atMs: 0 };
    const reply = request.headers.authorization === `Bearer ${TOKEN}` ? route(sent) : { status: 401 };
    for (const run of github.runs) if (run.inputs.endless === undefined) run.conclusion = 'success';
    response.writeHead(reply.status ?? 200, reply.headers).end(JSON.stringify(reply.body));
  });
  let host, orca;

  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    host = await createHost(FILES, {
      env: { GITHUB_TOKEN: TOKEN, GITHUB_BASEURL: `http://127.0.0.1:${server.address().port}` },
    });
    [orca] = await Promise.all([generateRelease(host).then((localYml) => startOrca({ localYml })), host.start()]);
  });
  afterAll(async () => {
    await Promise.all([orca?.stop(), host?.kill()]);
    server.close();
  });

  it('passes artifacts from the trigger, through a GitHub workflow, to later stages, as the harness does', async () => {
    const image = { type: 'docker/image', name: 'shop', reference: 'shop:1' };
    const bundle = { id: 'bundle', matchArtifact: { type: 'http/file', name: 'shop-.*', artifactAccount: 'github' } };
    const pipeline = {
      application: 'shop',
      name: 'Release',
      expectedArtifacts: [{ id: 'image', matchArtifact: { type: 'docker/image', artifactAccount: 'registry' } }],
      trigger: { type: 'manual', artifacts: [image], expectedArtifactIds: ['image'] },
      stages: [
        { ...workflow, name: 'Build', sourceArtifact: { id: 'image' }, expectedArtifacts: [bundle] },
        use('produced', { id: 'bundle' }, 'build'),
        use('triggered', { id: 'image' }, 'build'),
        use('inline', { artifact: { type: 'git/repo', version: '${workflowRun.commit}' } }, 'build'),
        { ...use('beside', { id: 'bundle' }), failPipeline: false, continuePipeline: true },
      ],
    };
    const summary = ({ status, stages }) => ({
      status,
      ...Object.fromEntries(stages.map((stage) => [stage.refId, stage.outputs.used ?? stage.status])),
    });

    const real = await orca.ended(await orca.start(pipeline));
    expect(summary(real)).toMatchObject({
      status: 'SUCCEEDED',
      produced: { name: 'shop-bundle', artifactAccount: 'github', metadata: { commit: 'c0ffee1' } },
      triggered: { ...image, artifactAccount: 'registry' },
      inline: { version: 'c0ffee1' },
      beside: 'FAILED_CONTINUE',
    });
    expect(github.runs.filter(({ inputs }) => inputs.artifact === 'shop:1')).toHaveLength(1);
    expect(JSON.stringify(real)).not.toContain(TOKEN);

    const { trigger, ...stored } = pipeline;
    const options = { plugins: [githubPlugin, sdkPlugin], config: { github: { token: TOKEN } }, trigger };
    const { execution } = await runPipeline(stored, { ...options, http: fakeGitHub().routes });
    expect(summary(execution)).toEqual(summary(real));
  });

  it('cancels the GitHub run of a cancelled pipeline', async () => {
    const id = await orca.start({ stages: [{ ...workflow, name: 'Build', inputs: { endless: true } }] });
    const { stages } = await orca.until(id, ({ stages: [stage] }) => stage.context.dispatch?.runId);
    await orca.cancel(id);
    expect((await orca.ended(id)).status).toBe('CANCELED');
    const run = github.runs.find((each) => each.id === stages[0].context.dispatch.runId);
    await waitFor(
      async () => run.conclusion === 'cancelled',
      () => 'the run to be cancelled',
    );
  });

  async function isQueued(stageId) {
    const keys = (await orca.redis('zrange', 'keiko.queue.queue', '0', '-1')).split('\n');
    return (await orca.redis('hmget', 'keiko.queue.messages', ...keys)).includes(stageId);
  }

  it('wakes a stage with a callback, and waits for a new one after a restart', async () => {
    const id = await orca.start({ stages: [{ refId: '1', type: 'approval', name: 'Approve' }] });
    async function reply(approved) {
      const { stages } = await orca.until(id, ({ stages: [stage] }) => stage.context.stageKit?.message === 'Waiting');
      expect(stages[0].context.approved).toBeUndefined();
      // Orca wakes only a task whose next call is in its queue.
      await waitFor(() => isQueued(stages[0].id));
      await orca.request('PATCH', `/pipelines/${id}/stages/${stages[0].id}`, { approved }, 'ada');
      return orca.ended(id);
    }
    expect((await reply(false)).status).toBe('TERMINAL');
    await orca.restart(id, 'Approve');
    expect(await reply(true)).toMatchObject({ status: 'SUCCEEDED', stages: [{ outputs: { approver: 'ada' } }] });
  });

  it('wakes a stage at once for a callback that arrives during its call', async () => {
    const id = await orca.start({ stages: [{ refId: '1', type: 'approval', name: 'Approve', approveAt: orca.url }] });
    expect((await orca.ended(id)).status).toBe('SUCCEEDED');
  });

  it('times out a callback that never comes', async () => {
    const id = await orca.start({ stages: [{ refId: '1', type: 'approval', name: 'Approve', stageTimeoutMs: 1500 }] });
    const { status, stages } = await orca.ended(id);
    expect(status).toBe('TERMINAL');
    expect(JSON.stringify(stages[0].context.exception)).toMatch(/timed out/);
  });
});
