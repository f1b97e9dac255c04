import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ROOT } from '../../../../../test-support/needs.ts';
import { createProject, TESTKIT } from '../../../../../test-support/project.ts';
import { jobStage } from './stage/fixtures/planted.ts';

/** A real service that remembers keys from run to run, and refuses to stop a job twice. */
async function startJobs() {
  const jobs = new Map();
  const server = createServer(({ method, url, headers }, response) => {
    const reply = (status, body) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    const [, , id, verb] = url.split('/');
    const job = jobs.get(id);
    if (id === undefined) {
      const known = [...jobs.values()].find(({ key }) => key && key === headers['idempotency-key']);
      const started = known ?? { id: crypto.randomUUID(), key: headers['idempotency-key'], state: 'RUNNING', polls: 0 };
      jobs.set(started.id, started);
      return reply(201, { id: started.id });
    }
    if (job === undefined) return reply(404, {});
    if (method === 'GET' && ++job.polls === 3) job.state = 'DONE';
    if (verb === 'cancel' && job.state === 'CANCELED') return reply(409, {});
    if (verb === 'cancel') job.state = 'CANCELED';
    return reply(200, { id, state: job.state });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `127.0.0.1:${server.address().port}`;
}

async function projectOn(changes) {
  const host = await startJobs();
  return {
    host,
    project: createProject({ 'stage.ts': jobStage(changes).replace('https://jobs.test', `http://${host}`) }),
  };
}

describe('testkit check of a stage', () => {
  it('finds nothing in a sound stage that talks to a real service', async () => {
    const { host, project } = await projectOn({
      cancel: `async cancel({ context }) {
        if (!context.id) return;
        await send('POST', '/jobs/' + context.id + '/cancel').catch((error) => {
          if (!error.message.endsWith('409')) throw error;
        });
      },`,
    });
    const { status, stdout } = await project.testkit(['check', 'stage.ts', '--allow-net', host]);
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/^✓ stage\.ts: no findings in \d+ runs\n {2}Assumed .* 404 .*\n {2}Not seen: .*\n$/),
    ]);
  });

  it('gives each finding with a command that shows it again, and writes a page', async () => {
    const { host, project } = await projectOn({ headers: '{}', cancel: '' });
    const flags = ['--allow-net', host, '--set', "note=it's ${1 + 1}", '--budget', '0'];
    const { status, stdout } = await project.testkit(['check', 'stage.ts', ...flags, '--json', '--html', 'check.html']);
    const { findings } = JSON.parse(stdout);
    expect([status, findings.map(({ kind }) => kind).sort()]).toEqual([1, ['repeated-request', 'work-left-running']]);
    expect(project.read('check.html')).toContain('work-left-running');

    for (const { kind, reproduce } of findings) {
      const again = await project.run('sh', [
        '-c',
        `testkit() { "${process.execPath}" "${TESTKIT}" "$@"; }; ${reproduce} --json`,
      ]);
      expect([again.status, JSON.parse(again.stdout).findings.map((finding) => finding.kind)]).toEqual([1, [kind]]);
    }
  });

  it('prints the same with any number of workers, where mocks remember and ids are shown', async () => {
    const project = createProject({
      'stage.ts': jobStage({ limit: '' }),
      'stage.scenario.ts': `
        const polls = new Map();
        const poll = ({ params: { id } }) => polls.set(id, (polls.get(id) ?? 0) + 1).get(id);
        export default { http: {
          'POST /jobs': ({ headers }) => ({ status: 201, body: { id: headers['idempotency-key'] } }),
          'GET /jobs/:id': (request) => ({ body: { state: poll(request) < 2 ? 'RUNNING' : 'DONE' } }),
          'POST /jobs/:id/cancel': {},
        } };`,
    });
    const check = async (workers) =>
      (await project.testkit(['check', 'stage.ts', '--budget', '0', '--workers', workers])).stdout;
    const alone = await check('1');
    expect(alone).toMatch(/jobs\/[\da-f-]{36}/);
    expect(await check('2')).toBe(alone);
  });

  it('refuses, as bad input, a stage that does not pass to begin with', async () => {
    const { status, stderr } = await createProject({ 'stage.ts': jobStage() }).testkit(['check', 'stage.ts']);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/starts from a run that passes.*No mock \w+ POST/s)]);
  });
});

describe('the plugins of this repository', () => {
  const examples = readdirSync(join(ROOT, 'examples')).filter((name) => name !== 'pipelines' && !name.includes('.'));

  it.each(['packages/chap-plugin', ...examples.map((name) => `examples/${name}`)])(
    '%s checks clean',
    { timeout: 180_000 },
    async (folder) => {
      const { status, stdout } = await createProject().testkit([
        'check',
        join(ROOT, folder, 'src/plugin.ts'),
        '--json',
      ]);
      const { findings, accepted, runs } = JSON.parse(stdout);
      expect({ status, findings, accepted }).toEqual({ status: 0, findings: [], accepted: [] });
      expect(runs).toBeGreaterThan(20);
    },
  );
});
