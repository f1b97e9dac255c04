import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createProject } from '../../../../../test-support/project.ts';
import { readItems } from '../../documents/read-contents.ts';
import { runPipeline } from '../../index.ts';
import { EXECUTION_ID, startFakeGate } from './fixtures/fake-gate.ts';

async function setUp() {
  const gate = await startFakeGate();
  const project = createProject({ '.spin/config': `gate:\n  endpoint: ${gate.url}\n` });
  const env = { HOME: project.folder, USERPROFILE: project.folder, GATE_URL: '', GATE_TOKEN: '', GATE_USER: '' };
  return { gate, project, pull: (...args) => project.testkit(['pull', ...args], { env }) };
}

describe('testkit pull', () => {
  it("saves the execution of a link from Deck, with Gate's numbers and without its secrets", async () => {
    const { project, pull } = await setUp();
    const file = join('executions', `${EXECUTION_ID}.json`);
    const link = `https://deck.example.com/#/applications/shop/executions/details/${EXECUTION_ID}?stage=0`;
    expect(await pull(link)).toEqual({
      status: 0,
      stdout: `saved ${file}\n  masked 1 value: stages[0].context.password\n`,
      stderr: '',
    });
    expect(project.read(file)).toMatch(/"ratio": 2\.0,\s+"build": 9007199254740993,\s+"password": "\*\*\*"/);
    expect(readItems(join(project.folder, file), 'execution')).toHaveLength(1);

    const latest = await pull('--application', 'shop', '--pipeline', 'Deploy / prod', '--latest', '--out', '-');
    expect(latest.stdout).toBe(project.read(file));
  });

  it("saves an application's pipelines inside one folder, and replaces a changed file only when forced", async () => {
    const { project, pull } = await setUp();
    project.write({ 'pipelines/Deploy-prod.json': 'mine' });
    expect(await pull('--application', 'shop')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('--force'),
    });
    expect(project.read('pipelines/Deploy-prod.json')).toBe('mine');

    expect((await pull('--application', 'shop', '--force')).status).toBe(0);
    expect(readdirSync(join(project.folder, 'pipelines')).sort()).toEqual(['Deploy-prod.json', 'deploy-prod-2.json']);
  });

  it('saves each version of a template that the pipelines use, and warns of one that Gate lacks', async () => {
    const { project, pull } = await setUp();
    expect(await pull('--application', 'cart')).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('The template of "gone" was not saved'),
    });
    const durationOf = async (name) => (await runPipeline(join(project.folder, 'pipelines', name))).durationMs;
    expect([await durationOf('soak.json'), await durationOf('soak-stable.json')]).toEqual([30_000, 60_000]);
  });

  it.each([
    [[], /Give an execution's id, or --application/],
    [['--application', 'shpo'], /no pipelines for the application "shpo"/],
    [['--application', 'shop', '--pipeline', 'Deploy / prd'], /Did you mean "Deploy \/ prod"/],
  ])('saves nothing for %j, and says why', async (args, message) => {
    const { project, pull } = await setUp();
    expect(await pull(...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
    expect(readdirSync(project.folder)).toEqual(['.spin']);
  });
});
