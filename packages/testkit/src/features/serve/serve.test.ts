import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createProject } from '../../../../../test-support/project.ts';
import { startServe } from './fixtures/start-serve.ts';

const EXECUTION = `{
  "type": "PIPELINE", "id": "01ABC", "application": "shop", "name": "Ship", "status": "SUCCEEDED",
  "trigger": {"type": "manual", "user": "release"},
  "stages": [{"id": "s1", "refId": "1", "type": "deploy", "name": "Deploy", "status": "SUCCEEDED", "context": {"ratio": 2.0}}]
}`;

async function serve() {
  const project = createProject({ 'execution.json': EXECUTION });
  const { url, child } = await startServe(project.folder, ['execution.json']);
  async function send(path, { body, ...options } = {}) {
    const sent = request(url + path, { method: body === undefined ? 'GET' : 'POST', ...options });
    const [response] = await once(sent.end(body), 'response');
    const reply = await text(response);
    return { status: response.statusCode, text: reply, json: () => JSON.parse(reply) };
  }
  const post = (type, body) => send('/pipelines/01ABC/evaluateExpression', { body, headers: { 'content-type': type } });
  return { project, url, child, send, post };
}

describe('testkit serve', () => {
  it("answers Gate's routes, and stops cleanly", async () => {
    const { send, post, child } = await serve();
    const query = (expression) => `evaluateExpression?${new URLSearchParams({ expression })}`;

    expect((await send('/pipelines/01ABC')).text).toContain('"ratio":2.0');
    expect((await post('text/plain', '${ #stage("Deploy").status.toString() }')).json()).toEqual({
      result: 'SUCCEEDED',
    });
    expect((await post('application/json', '{"expression": "${trigger.user}"}')).json()).toEqual({ result: 'release' });
    expect((await send(`/pipelines/01ABC/${query('${1 + 1}')}`)).json()).toEqual({ result: 2 });
    expect((await send(`/pipelines/01ABC/s1/${query('${ratio}')}`)).text).toBe('{"result":2.0}');

    const { detail } = (await post('text/plain', '${ 1 +')).json();
    expect(Object.values(detail)).toMatchObject([[{ level: 'ERROR' }]]);

    child.kill('SIGTERM');
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  it('says what is wrong with a request, and goes on', async () => {
    const { send, post } = await serve();
    const replies = [
      [await send('/pipelines/nope'), 404, 'id: nope'],
      [await send('/pipelines/%zz'), 400, 'escape'],
      [await send('/pipelines/01ABC/s9/evaluateExpression?expression=x'), 404, 'Stage s9'],
      [await send('/pipelines/01ABC/evaluateExpression'), 400, 'expression'],
      [await send('/pipelines/01ABC', { method: 'DELETE' }), 405, 'DELETE'],
      [await post('application/json', '{'), 400, 'not JSON'],
      [await post('application/json', '[]'), 400, 'expression'],
      [await post('application/x-www-form-urlencoded', 'x'), 415, 'text/plain'],
      [await post('text/plain', 'x'.repeat(2 ** 20 + 1)), 413, 'larger'],
    ];
    for (const [reply, status, words] of replies) {
      expect(reply.json()).toMatchObject({ status, message: expect.stringContaining(words) });
      expect(reply.status).toBe(status);
    }
  });

  it('refuses a foreign Host or Origin', async () => {
    const { send, url } = await serve();
    const statusWith = async (headers) => (await send('/pipelines/01ABC', { headers })).status;
    expect(await statusWith({ host: 'localhost.example.com' })).toBe(403);
    expect(await statusWith({ origin: 'https://example.com' })).toBe(403);
    expect(await statusWith({ origin: 'null' })).toBe(403);
    expect(await statusWith({ origin: url })).toBe(200);
  });

  it('lets no URL helper fetch', async () => {
    let requests = 0;
    const other = createServer((_request, response) => response.end(String(++requests))).listen(0, '127.0.0.1');
    onTestFinished(() => void other.close());
    await once(other, 'listening');
    const { post } = await serve();
    const reply = await post('text/plain', `\${#fromUrl('http://127.0.0.1:${other.address().port}/')}`);
    expect(Object.values(reply.json().detail)).toMatchObject([[{ level: 'ERROR' }]]);
    expect(requests).toBe(0);
  });

  it('names a port that is taken, and a file that is no execution', async () => {
    const { project, url } = await serve();
    const taken = await project.testkit(['serve', 'execution.json', '--port', new URL(url).port]);
    expect(taken).toMatchObject({ status: 2, stderr: expect.stringContaining('it is in use') });
    project.write({ 'pipeline.json': '{"stages": []}' });
    const wrong = await project.testkit(['serve', 'pipeline.json', '--port', '0']);
    expect(wrong).toMatchObject({ status: 2, stderr: expect.stringContaining('Expected an execution') });
  });
});
