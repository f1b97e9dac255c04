import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createScope } from '@org/expression';
import { describe, expect, onTestFinished, test } from 'vitest';
import { needs } from '../../../../../test-support/needs.ts';
import { createProject, TESTKIT } from '../../../../../test-support/project.ts';
import { fetchText } from './fetch-text.ts';
import { completeLine } from './prompt.ts';
import { pickExecution } from './scopes.ts';

const EXECUTION = {
  id: 'A',
  name: 'Release',
  status: 'SUCCEEDED',
  buildTime: 1,
  trigger: { type: 'manual', user: 'ops', parameters: {} },
  stages: [
    { id: 'b', refId: '1', name: 'Bake', type: 'bake', context: {}, outputs: { image: 'ami-1' } },
    { id: 'n', refId: '2', name: 'Notify', type: 'wait', requisiteStageRefIds: ['1'], context: {}, outputs: {} },
  ],
};

const withExecution = () => createProject({ 'e.json': JSON.stringify(EXECUTION) });
const evaluate = (args: string[], input?: string) =>
  withExecution().testkit(['eval', '--execution', 'e.json', ...args], { input });

test("--json is Gate's answer, with Java's numbers", async () => {
  expect(await evaluate(['${1.0 * 2}', '--json'])).toEqual({ status: 0, stdout: '{"result":2.0}\n', stderr: '' });
  const { status, stdout } = await evaluate(["${#stage('Bak')}", '--json']);
  expect(JSON.parse(stdout)).toMatchObject({
    result: "${#stage('Bak')}",
    detail: { "#stage( #root.execution, 'Bak')": [{ level: 'ERROR' }] },
  });
  expect(status).toBe(1);
});

test('--explain says where a name came from', async () => {
  const { stdout } = await evaluate(["${image + '!'}", '--stage', 'Notify', '--explain']);
  expect(stdout).toMatch(/^ +image +"ami-1" +String, from .*Bake/m);
  expect(stdout).toMatch(/\nami-1!\n$/);
});

test("a plugin's functions can be called, an execution can be YAML with comments, and the network is off", async () => {
  const plugin =
    "export default { id: 'acme', stages: [], functions: { zone: { description: 'd', parameters: [], evaluate: () => 'eu' } } };";
  const project = createProject({
    'acme.ts': plugin,
    'e.yml': 'trigger: { user: ops }',
    'e.jsonc': '{ "trigger": { "user": "dev", } }',
  });
  const say = async (...args: string[]) => Object.values(await project.testkit(['eval', ...args])).join(' ');
  expect(await say('${#acme_zone()}', '--plugin', 'acme.ts')).toBe('0 eu\n ');
  expect(await say("${trigger.user} ${#readYaml('a: 1').a}", '--execution', 'e.yml')).toBe('0 ops 1\n ');
  expect(await say('${trigger.user}', '--execution', 'e.jsonc')).toBe('0 dev\n ');
  expect(await say("${#fromUrl('https://files.test/a')}")).toMatch(/^1 .*--allow-net files\.test/s);
});

test('an unknown stage is bad input', async () => {
  expect(await evaluate(['${1}', '--stage', 'Notfy'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Notify'),
  });
});

test('the prompt answers line by line, and goes on after a failure', async () => {
  const { status, stdout, stderr } = await evaluate(
    [],
    "trigger.user\n1 +\n:stage Notify\nimage\nby ${trigger.user}\n:quit\n'late'\n",
  );
  expect({ status, stdout }).toEqual({ status: 1, stdout: 'ops\nami-1\nby ops\n' });
  expect(stderr).toMatch(/^error: .*\n.*1 \+.*\n *\^/);
});

describe.runIf(needs('script'))('in a terminal', () => {
  test('the prompt brings back a line of an earlier day', async () => {
    const project = withExecution();
    project.write({ history: "'old' + 'line'" });
    const command = `"${process.execPath}" "${TESTKIT}" eval --execution e.json`;
    const { stdout } = await project.run('script', ['-qec', command, '/dev/null'], {
      input: '\x1b[A\r6 * 7\r:quit\r',
      env: { TESTKIT_HISTORY: 'history', TERM: 'xterm' },
    });
    expect(stdout).toContain('oldline');
    expect(project.read('history')).toContain('6 * 7');
  });
});

test.each([
  ['trig', 'trigger'],
  ['by ${trigger.us', 'user'],
  ["#stage('Ba", 'Bake'],
  [':explain #toJ', 'toJson'],
  [':stage No', 'Notify'],
  [':ex', ':explain'],
])('Tab after %s offers %s', (line, expected) => {
  const [candidates, typed] = completeLine(line, createScope({ execution: EXECUTION }), ['Bake', 'Notify']);
  expect(candidates).toContainEqual(expect.stringContaining(expected));
  expect(line.endsWith(typed)).toBe(true);
});

test('one execution of a list is picked by position, id or time, and never guessed', () => {
  const { folder } = createProject({
    'all.json': JSON.stringify([EXECUTION, { ...EXECUTION, id: 'B', buildTime: 2 }]),
    'p.json': '{"stages":[]}',
  });
  const pick = (which?: string) => pickExecution(join(folder, 'all.json'), which).id;
  expect([pick('1'), pick('B'), pick('latest')]).toEqual(['A', 'B', 'B']);
  expect(() => pick()).toThrow(/holds 2 executions.*--pick[^]*2 {2}B {2}Release/);
  expect(() => pick('Release')).toThrow('2 executions are called "Release"');
  expect(() => pickExecution(join(folder, 'p.json'), undefined)).toThrow('this is a pipeline');
});

test('the URL helpers reach only a host that is allowed', async () => {
  let requests = 0;
  const server = createServer((_request, response) => response.end(`reply ${++requests}`)).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  await expect(fetchText(`http://${host}/`, [])).rejects.toThrow(`--allow-net ${host}`);
  expect(await fetchText(`http://${host}/`, [host])).toBe('reply 1');
});
