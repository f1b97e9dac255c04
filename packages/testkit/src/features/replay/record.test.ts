import { expect, it } from 'vitest';
import { createProject } from '../../../../../test-support/project.ts';
import { stageThat } from '../../harness/fixtures/stages.ts';
import { runStage } from '../../index.ts';
import { serve } from '../../runtime/http/fixtures/server.ts';
import { recordScenario } from './record.ts';

const STAGE = `export default {
  type: 'job',
  tasks: [{ name: 'poll', backoff: '1h', async execute({ input }) {
    const login = await fetch(input.url + '/login?api_key=' + input.apiKey, { method: 'POST' });
    const { access_token } = await login.json();
    const reply = await fetch(input.url + '/jobs/' + access_token, { headers: { authorization: 'Bearer ' + access_token } });
    const { done, answer } = await reply.json();
    return done ? { status: 'SUCCEEDED', outputs: { answer } } : { status: 'RUNNING' };
  } }],
};`;

it('saves real exchanges, with secrets masked, as a scenario that runs with the network off', async () => {
  let polls = 0;
  const server = await serve(({ url }, response) => {
    response.writeHead(200, { 'content-type': 'application/json', 'set-cookie': 'id=crumbs99; Path=/' });
    if (url.startsWith('/login')) response.end('{"access_token": "tok-12345", "note": "for key-6789"}');
    else response.end(`{"done": ${++polls > 3}, "answer": "yes", "id": 12345678901234567}`);
  });
  const project = createProject({ 'job.ts': STAGE });
  const flags = ['--set', `url=${server.url}`, '--set', 'apiKey=key-6789', '--allow-net', server.host];
  expect(await project.testkit(['run', 'job.ts', ...flags, '--record'])).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('8 requests'),
  });

  const saved = project.read('job.recorded.scenario.yml');
  expect(saved).not.toMatch(/tok-12345|key-6789|crumbs99|allowNet/);
  expect(saved).toMatch(/times: 3[^]*id: 12345678901234567/);
  expect(await project.testkit(['run', 'job.ts'])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('as recorded'),
  });
  expect(polls).toBe(4);
});

it('records a failed connection as one', async () => {
  const server = await serve((request) => request.socket.destroy());
  const run = stageThat(() => import('axios').then(({ default: axios }) => axios.get(server.url, { proxy: false })));
  const { recorded } = await recordScenario({ run, allowNet: [server.host] }, {});
  expect(recorded).toMatchObject({
    http: { [`GET ${server.url}/`]: { error: 'reset' } },
    expect: { status: 'TERMINAL' },
  });
});

it('lets real timers fire between polls when it keeps pace', async () => {
  const server = await serve((_request, response) => response.end());
  let isReady = false;
  async function execute({ attempt }) {
    if (attempt > 1) return { status: isReady ? 'SUCCEEDED' : 'TERMINAL' };
    await fetch(server.url);
    setTimeout(() => (isReady = true), 50);
    return { status: 'RUNNING' };
  }
  const run = { type: 'job', tasks: [{ name: 'poll', backoff: 400, execute }] };
  expect((await recordScenario({ run, allowNet: [server.host] }, {}, { realTime: true })).passed).toBe(true);
});

it('needs a host to be allowed', async () => {
  await expect(recordScenario({ run: stageThat(() => 1) }, {})).rejects.toThrow('--record needs --allow-net');
});

it('records bytes as base64, which replay as the same bytes', async () => {
  const server = await serve((_request, response) => response.end(Buffer.from('504b03ff00fe', 'hex')));
  const run = stageThat(async () => Buffer.from(await (await fetch(server.url)).arrayBuffer()).toString('hex'));
  const { http } = (await recordScenario({ run, allowNet: [server.host] }, {})).recorded;
  expect((await runStage(run, { http: JSON.parse(JSON.stringify(http)) })).outputs.result).toBe('504b03ff00fe');
});
