import chap from '@org/chap-plugin';
import { startFakeChap } from '@org/chap-plugin/testing';
import { defineStage, TaskResult, z } from '@org/stage-kit';
import { describe, expect, it, onTestFinished } from 'vitest';
import { runScenario } from '../../scenarios/run-scenario.ts';
import { runViaHost } from './run-via-host.ts';

const echo = defineStage({
  type: 'echo',
  input: z.object({ n: z.number().default(7), list: z.array(z.string()).optional(), text: z.string().optional() }),
  tasks: [{ name: 'echo', execute: ({ input }) => TaskResult.succeeded({ outputs: input }) }],
});

async function chapScenario(testCase) {
  const fake = await startFakeChap({ testCases: { t: testCase } });
  onTestFinished(fake.close);
  const config = { chap: { baseUrl: fake.url } };
  return { fake, scenario: { run: chap, config, context: { testCaseId: 't' }, allowNet: [new URL(fake.url).host] } };
}

describe('a run via the host', () => {
  it('gives the stage the input that it would have had, through the text of the form', async () => {
    const context = { list: ['a,b', '"'], text: '${1 + 1}\n' };
    const { run } = await runViaHost({ run: echo, context });
    expect(run.outputs).toEqual({ n: 7, list: ['a,b', '"'], text: '2\n' });
    expect(run.execution.stages[0].tasks.map(({ name }) => name)).toEqual(['createWebhook', 'monitorWebhook']);
  });

  it("polls on virtual time, past Orca's hour, and checks the stage's own requests", async () => {
    const { fake, scenario } = await chapScenario({ polls: 70 });
    const expectations = { outputs: { chapOutcome: 'PASSED' }, requests: { 'GET /v1/runs/*': 70 } };
    const { failures, run } = await runViaHost({ ...scenario, expect: expectations });
    expect(failures).toEqual([]);
    expect(run.durationMs).toBeGreaterThanOrEqual(69 * 60_000);
    expect(fake.runs).toHaveLength(1);
  });

  it('stops the remote work when Orca cancels, and starts anew at a restart', async () => {
    const { fake, scenario } = await chapScenario({ polls: Infinity });
    const events = [
      { at: '90s', action: 'cancel' },
      { at: '3m', action: 'restart' },
      { at: '4m', action: 'cancel' },
    ];
    expect((await runViaHost({ ...scenario, events })).run.status).toBe('CANCELED');
    expect(fake.runs.map(({ state }) => state)).toEqual(['CANCELLED', 'CANCELLED']);
  });

  it('has mocks answer the hosted stage, and tells of a request that none answers', async () => {
    const scenario = { run: chap, config: { chap: { baseUrl: 'https://chap.test' } }, context: { testCaseId: 't' } };
    const http = {
      'POST /v1/runs': { body: { id: '1' }, delay: '5s' },
      'GET /v1/runs/1': { body: { id: '1', state: 'FAILED' } },
    };
    const mocked = await runViaHost({ ...scenario, http, expect: { error: 'The ChAP experiment failed' } });
    expect(mocked.failures).toEqual([]);
    expect((await runViaHost(scenario)).run.error).toMatchObject({ usage: true, task: 'beginChap' });
  });

  it('keeps a hosted stage that uses fetch to the mocks, and off the network', async () => {
    const fake = await startFakeChap();
    onTestFinished(fake.close);
    const execute = async () => TaskResult.succeeded({ outputs: await (await fetch(`${fake.url}/own`)).json() });
    const run = defineStage({ type: 'own', tasks: [{ name: 'get', execute }] });
    expect((await runViaHost({ run, http: { 'GET /own': { body: { a: 1 } } } })).run.outputs).toEqual({ a: 1 });
    expect((await runViaHost({ run })).run.error.message).toContain('No mock matches GET');
  });

  it('shows that outputs are not inherited, and leaves stubbed stages out of the host', async () => {
    const later = { refId: '2', name: 'Later', type: 'echo', requisiteStageRefIds: ['1'], text: 'n is ${n}' };
    const stages = [{ refId: '1', name: 'First', type: 'echo' }, later];
    const scenario = { run: { application: 'shop', name: 'Release', stages }, plugins: [echo] };
    expect((await runScenario(scenario)).passed).toBe(true);
    expect((await runViaHost(scenario)).run.stage('Later').status).toBe('TERMINAL');
    expect((await runViaHost({ ...scenario, stubs: { First: { outputs: { n: 'x' } } } })).failures).toEqual([]);
  });

  it('keeps as text an expression that a task stores, which the plugin route evaluates', async () => {
    const tasks = [
      { name: 'store', execute: () => TaskResult.succeeded({ context: { note: '${6 * 7}' } }) },
      { name: 'read', execute: ({ context }) => TaskResult.succeeded({ outputs: { note: context.note } }) },
    ];
    const scenario = { run: defineStage({ type: 'note', tasks }) };
    expect((await runScenario(scenario)).run).toMatchObject({
      outputs: { note: 42 },
      warnings: [],
    });
    const { outputs, warnings } = (await runViaHost(scenario)).run;
    expect([outputs, warnings[0].kind]).toEqual([{ note: '$ {6 * 7}' }, 'hosted-differs']);
  });

  it('says why the host refused a start', async () => {
    const { run } = await runViaHost({ run: echo, context: { n: 'many' } });
    expect(run.error.message).toMatch(/returned 400\. .*input\.n/);
  });

  it('needs the plugin of a hosted stage, and none for a pipeline that has no such stage', async () => {
    const pipelineOf = (stage) => ({ run: { application: 'shop', stages: [{ refId: '1', ...stage }] } });
    await expect(runViaHost(pipelineOf({ type: 'echo', alias: 'preconfiguredWebhook' }))).rejects.toThrow('--plugin');
    const { passed, run } = await runViaHost(pipelineOf({ type: 'wait', waitTime: 1 }));
    expect([passed, run.notes]).toEqual([true, [expect.stringContaining('Nothing ran in the host')]]);
  });
});
