import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startFakeChap } from '@org/chap-plugin/testing';
import { startPipeline } from '@org/testkit';
import { expect, it, onTestFinished, vi } from 'vitest';
import { createProject } from '../../../test-support/project.ts';
import { PATIENTLY, TOKEN } from './fixtures/client.ts';
import { spawnHost } from './fixtures/host-process.ts';

const AWKWARD = 'say "hi" \\ it\'s\n\t$5 {a: b} é😀';
const OUTPUTS = "#stage('ChAP').context.webhook.monitor.body.outputs";

const pipelineFor = (testCaseId) => ({
  application: 'shop',
  name: 'The "big" release',
  stages: [
    { refId: 'a b', name: 'ChAP', type: 'chap', alias: 'preconfiguredWebhook', parameterValues: { testCaseId } },
    {
      refId: '2',
      name: 'Report',
      type: 'evaluateVariables',
      requisiteStageRefIds: ['a b'],
      variables: [{ key: 'verdict', value: `\${${OUTPUTS}.chapRunId} \${${OUTPUTS}.chapOutcome}` }],
    },
  ],
});

/** The fake ChAP, a host process that serves ChAP, and Orca with the config that `generate` wrote for it. */
async function deploy() {
  // The host keeps real time, and ChAP polls once a minute, so these runs end at their first poll or never.
  const testCases = {
    [AWKWARD]: { polls: 1 },
    flaky: { polls: 1, ending: 'notPassed' },
    endless: { polls: Infinity },
  };
  const chap = await startFakeChap({ testCases, token: 'the-token-of-chap' });
  onTestFinished(chap.close);
  const project = createProject({ 'config.yml': 'chap.base-url: ${CHAP_AT}' }, { installed: true });
  const args = ['@org/chap-plugin', '--data', 'data', '--config', 'config.yml'];
  const host = await spawnHost(project, args, { CHAP_AT: chap.url, CHAP_TOKEN: 'the-token-of-chap' });
  const generated = await project.testkit(['generate', '@org/chap-plugin', '--host-url', host.url, '--out', '.']);
  expect(generated, generated.stderr).toMatchObject({ status: 0 });
  vi.stubEnv('STAGE_HOST_TOKEN', TOKEN);
  onTestFinished(() => void vi.unstubAllEnvs());

  const start = (testCaseId) =>
    startPipeline(pipelineFor(testCaseId), {
      orcaConfig: join(project.folder, 'orca-local.yml'),
      allowNet: [new URL(host.url).host],
      seed: testCaseId,
      // Orca's virtual time would otherwise race through its timeout while the host works.
      interceptors: [(_call, next) => sleep(200).then(next)],
      watchdog: '1m',
    });
  return { chap, testCases, host, start };
}

it(
  "passes, fails, restarts and cancels ChAP in a host process, by Orca's webhook stage",
  { timeout: 180_000 },
  async () => {
    const { chap, testCases, host, start } = await deploy();
    const newest = () => chap.runs.at(-1);

    const passed = await (await start(AWKWARD)).finish();
    expect(passed.status, passed.error?.message).toBe('SUCCEEDED');
    expect(chap.runs).toMatchObject([{ testCaseId: AWKWARD }]);
    expect(passed.outputs.verdict).toBe(`${newest().id} PASSED`);
    expect(passed.toOrcaJson()).not.toContain(TOKEN);
    expect(host.lines).toContainEqual(
      expect.objectContaining({ executionId: passed.execution.id, application: 'shop' }),
    );

    const flaky = await start('flaky');
    expect(await flaky.finish()).toMatchObject({
      status: 'TERMINAL',
      error: { message: expect.stringContaining('completed without passing') },
    });
    expect(flaky.requests.at(-1)).toMatchObject({ url: expect.stringMatching(/\/cancel$/), reply: { status: 200 } });

    testCases.flaky.ending = 'passed';
    await flaky.advance('1m');
    await flaky.restart('ChAP');
    expect(await flaky.finish()).toMatchObject({ status: 'SUCCEEDED', outputs: { verdict: `${newest().id} PASSED` } });
    expect(chap.runs).toHaveLength(3);

    const endless = await start('endless');
    await endless.until(() => chap.runs[3]?.polls > 0);
    await endless.cancel();
    expect(await endless.finish()).toMatchObject({ status: 'CANCELED' });
    await expect.poll(newest, PATIENTLY).toMatchObject({ testCaseId: 'endless', state: 'CANCELLED' });

    const unevaluated = await (await start('${parameters.misspelt}')).finish();
    expect(unevaluated.stage('ChAP').context.webhook).toMatchObject({
      statusCodeValue: 400,
      body: { error: expect.stringContaining('unevaluated expression') },
    });
    expect(chap.runs).toHaveLength(4);
  },
);
