import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { findProgram, needs } from '../../../../../test-support/needs.ts';
import { createProject } from '../../../../../test-support/project.ts';
import { startServe } from '../../features/serve/fixtures/start-serve.ts';

const MARKUP = '</script><img src=x onerror="document.title=`taken`"><!--<script>';
const TOKEN = 'a-very-secret-token';

const PLUGIN = `import { definePlugin, defineStage, secret, TaskResult, z } from '@org/stage-kit';

const soak = defineStage({
  type: 'soak',
  tasks: [{
    name: 'watch', backoff: '1m', timeout: '1d',
    async execute({ context, log }) {
      log.info('Asked with ${TOKEN}');
      await fetch('https://metrics.example.com/errors');
      const polls = Number(context.polls ?? 0) + 1;
      if (polls === 20) throw new Error('Too many errors');
      return TaskResult.running({ context: { polls } });
    },
  }],
});

export default definePlugin({ id: 'soak', config: z.object({ token: secret(z.string()) }), stages: [soak] });
`;

const stage = (refId, name, type, after, settings) => ({ refId, name, type, requisiteStageRefIds: after, ...settings });
const PIPELINE = {
  name: 'Release',
  spelEvaluator: 'v4',
  stages: [
    stage('1', 'Warm up', 'wait', [], { waitTime: 30, by: '${trigger.user}', lost: '${trigger.nobody.name}' }),
    stage('2', MARKUP, 'noop', ['1'], { stageEnabled: { type: 'expression', expression: 'false' } }),
    stage('3', 'Soak', 'soak', ['1']),
    stage('4', 'Announce', 'noop', ['2', '3']),
  ],
};
const FILES = {
  'soak.ts': PLUGIN,
  'release.json': JSON.stringify(PIPELINE),
  'release.scenarios.yml': `
plugins: [./soak.ts]
config: { soak: { token: ${TOKEN} } }
http: { GET https://metrics.example.com/errors: { body: { rate: 0.5 } } }
scenarios:
  - { name: with a stub, stubs: { Soak: { status: SUCCEEDED } } }
  - { name: for real }
`,
};

describe.runIf(needs('chromium'))('the report page', () => {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findProgram('chromium') });
    return () => browser.close();
  });

  async function visit(url) {
    const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    const surprises = [];
    page.on('pageerror', (error) => surprises.push(error.message));
    page.on('console', (message) => surprises.push(message.text()));
    page.on('request', (request) => request.url() === url || surprises.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(surprises).toEqual([]);
    });
    await page.goto(url);
    const region = (name) => page.getByLabel(name, { exact: true });
    const shows = (name, text) => expect.poll(() => region(name).innerText(), { timeout: 20_000 }).toContain(text);
    const node = (name) => region('Stage graph').getByRole('button', { name });
    // `fill` selects behind the editor's back, and races with the editor restoring its selection on focus.
    async function enter(expression) {
      await region('Expression').press('ControlOrMeta+a');
      await page.keyboard.press('Backspace');
      await page.keyboard.insertText(expression);
    }
    return { page, region, shows, node, enter };
  }

  async function report(files, args, status) {
    const project = createProject(files);
    const outcome = await project.testkit([...args, '--html', 'report.html']);
    expect(outcome.status, outcome.stdout + outcome.stderr).toBe(status);
    return { project, ...(await visit(pathToFileURL(join(project.folder, 'report.html')).href)) };
  }

  it('opens on the failure, and leads through the run', async () => {
    const { project, page, region, shows, node } = await report(FILES, ['run', 'release.json'], 1);
    await shows('Summary', 'Soak ended TERMINAL: Too many errors');
    for (const text of ['soak.ts:11', '20 calls', 'GET https://metrics.example.com/errors → 200', '×20', 'with ***']) {
      await shows('Chosen stage', text);
    }
    await shows('Timeline', '20 calls');
    await shows('Timeline', 'long wait, drawn short');
    expect(project.read('report.html')).not.toContain(TOKEN);

    await node('NOT_STARTED Announce').click();
    await shows('Chosen stage', '"Soak", which ended as TERMINAL');
    await node('Warm up').click();
    await shows('Chosen stage', '${trigger.user}\n→ "[anonymous]"');
    await shows('Chosen stage', "no key 'nobody'");

    await page.keyboard.press('ArrowRight');
    await page.keyboard.press('ArrowRight');
    await shows('Chosen stage', 'refId 4');

    await region('Runs and findings').getByRole('button', { name: 'with a stub' }).click();
    await shows('Summary', 'SUCCEEDED');

    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    const light = await background();
    await page.getByRole('button', { name: 'Dark theme' }).click();
    expect(await background()).not.toBe(light);
  });

  it('shows markup in a name as text', async () => {
    const { page, shows, node } = await report(FILES, ['run', 'release.json'], 1);
    await node('SKIPPED').click();
    for (const name of ['Stage graph', 'Chosen stage', 'Timeline']) await shows(name, MARKUP);
    expect(await page.locator('img[src=x]').count()).toBe(0);
    expect(await page.title()).not.toBe('taken');
  });

  it('completes expressions, and explains them as they are typed', async () => {
    const { page, region, shows, enter } = await report(FILES, ['run', 'release.json'], 1);
    async function choose(typed, option) {
      await page.keyboard.type(typed);
      await page.getByRole('listbox').getByRole('option', { name: option }).click();
    }
    async function begin() {
      await enter('');
      await choose('$', 'an expression');
    }

    await begin();
    await choose('?', /^trigger/);
    await choose('.', /^user/);
    await shows('Expression console', '${trigger.user}\n"[anonymous]"');

    await begin();
    await choose('#', /^stageExists/);
    await choose("'W", /^Warm up/);
    await page.keyboard.type("')");
    await shows('Expression console', "${#stageExists('Warm up')}\ntrue");

    await enter("${#stage('Sook')}");
    await shows('Expression console', "Did you mean 'Soak'?");
    await enter('${polls * 2.0}');
    await shows('Expression console', '38.0');
    await region('Evaluate in').selectOption('execution');
    await enter('${polls}');
    await shows('Expression console', "no key 'polls'");
  });

  it('brings the failure among 500 stages into view', async () => {
    const stages = Array.from({ length: 500 }, (_, index) =>
      stage(
        String(index),
        `Step ${index}`,
        index === 450 ? 'webhook' : 'upsertLoadBalancer',
        index > 1 ? ['0', String(index - 1)] : [],
      ),
    );
    const { page, node, shows } = await report({ 'long.json': JSON.stringify({ stages }) }, ['run', 'long.json'], 1);
    await shows('Chosen stage', 'Step 450');
    expect(await page.locator('.node').count()).toBe(500);
    const { x } = await node('Step 450').boundingBox();
    expect(x > 0 && x < 1440).toBe(true);
  });

  it('shows a saved execution under testkit serve', async () => {
    const project = createProject(FILES);
    const { stdout } = await project.testkit(['run', 'release.json', '--scenario', 'for real', '--json']);
    project.write({ 'execution.json': stdout });
    const { url } = await startServe(project.folder, ['execution.json']);
    const { shows } = await visit(`${url}/`);
    await shows('Summary', 'Soak ended TERMINAL: Too many errors');
  });
});
