import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { strFromU8, unzipSync } from 'fflate';
import { chromium } from 'playwright-core';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { findProgram, needs, ROOT } from '../../../test-support/needs.ts';
import { createProject, TESTKIT } from '../../../test-support/project.ts';
import { startDeck } from './real-deck.ts';

const CHAP = join(ROOT, 'packages/chap-plugin/src/plugin.ts');
const SCAN = join(import.meta.dirname, 'fixtures/scan.ts');

const IMAGE = { type: 'docker/image', name: 'shop/checkout', reference: 'shop/checkout:1.4' };
const EXPECTED = {
  id: 'image-1',
  displayName: 'checkout image',
  matchArtifact: { type: IMAGE.type, name: IMAGE.name },
  useDefaultArtifact: true,
  defaultArtifact: IMAGE,
};

/** What Gate takes from the generated release. */
function generateDeckPlugin() {
  const out = mkdtempSync(join(tmpdir(), 'deck-'));
  const flags = ['--target', 'plugin', '--host-url', 'https://a.example', '--repository-url', `file://${out}`];
  execFileSync(process.execPath, [TESTKIT, 'generate', CHAP, SCAN, ...flags, '--out', out]);
  const [{ id, releases }] = JSON.parse(readFileSync(join(out, 'plugins.json'), 'utf8'));
  const bundle = unzipSync(readFileSync(new URL(releases[0].url)));
  rmSync(out, { recursive: true });
  return { id, version: releases[0].version, script: strFromU8(unzipSync(bundle['deck.zip'])['index.js']) };
}

describe.runIf(needs('chromium', 'javac', 'mvn'))('the plugin, in Deck', () => {
  let deck, browser;
  beforeAll(async () => {
    deck = await startDeck(generateDeckPlugin());
    const attributes = { name: 'shop', email: 'shop@example.com', accounts: '', cloudProviders: '' };
    deck.gate.set('/applications/shop', { name: 'shop', attributes, clusters: {} });
    deck.gate.set('/artifacts/credentials', [{ name: 'docker-registry', types: ['docker/image'] }]);
    browser = await chromium.launch({ executablePath: findProgram('chromium') });
    return () => (deck.close(), browser.close());
  });

  async function visit(path, stages = []) {
    const pipeline = { id: 'p1', name: 'Release', application: 'shop', expectedArtifacts: [EXPECTED], triggers: [] };
    deck.gate.set('/applications/shop/pipelineConfigs', [{ ...pipeline, index: 0, stages }]);
    const page = await browser.newPage({ viewport: { width: 1280, height: 1080 } });
    const errors = [];
    page.on('pageerror', (error) => errors.push(error.message));
    onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    await page.route(
      (url) => url.origin !== deck.url,
      (route) => route.abort(),
    );
    await page.goto(`${deck.url}/#/applications/shop/executions${path}`);
    return page;
  }

  async function addStage(label) {
    const page = await visit('/configure/p1');
    await page.getByRole('button', { name: 'Add stage' }).click();
    await page.locator('.pipeline-stage-config-heading .ui-select-container').first().click();
    await page.locator('.stage-choice', { hasText: label }).click();
    return page;
  }

  async function openStage(input) {
    const stage = { refId: '1', requisiteStageRefIds: [], type: 'imageScan', name: 'Scan', ...input };
    const page = await visit('/configure/p1', [stage]);
    await page.locator('.pipeline-graph').getByText('Scan', { exact: true }).click();
    await field(page, 'cacheFor').waitFor();
    return page;
  }

  const field = (page, name) => page.locator(`.stage-details [name="${name}"]`);
  const actions = (page, name) => page.locator(`[data-actions="${name}"] button`);
  const warnings = (page) => page.locator('.stage-details .ValidationMessage').allInnerTexts();
  const trimmed = async (texts) => (await texts).map((text) => text.trim());

  async function save(page) {
    deck.saved.length = 0;
    await page.getByRole('button', { name: 'Save Changes' }).click();
    await expect.poll(() => deck.saved.length).toBe(1);
    return deck.saved[0];
  }

  async function runInTestkit(pipeline, plugin, scenario = {}) {
    const files = { 'release.json': JSON.stringify(pipeline), 'release.scenario.yml': JSON.stringify(scenario) };
    const { status, stdout, stderr } = await createProject(files).testkit([
      'run',
      'release.json',
      '--plugin',
      plugin,
      '--json',
    ]);
    expect(status, stdout + stderr).toBe(0);
    return JSON.parse(stdout).stages[0];
  }

  it('adds ChAP from the menu, and its form gives a stage that `testkit run` accepts', async () => {
    const page = await addStage('ChAP experiment');
    await expect.poll(() => trimmed(warnings(page))).toEqual(['Test case is required.']);
    await page.getByText('Fail stage after a specific amount of time').click();
    await page.locator('override-timeout input[type=number]').first().fill('2');
    await field(page, 'testCaseId').pressSequentially('checkout-${1 + 1}');
    await page.getByRole('heading', { name: 'Produces Artifacts' }).waitFor();
    expect(await warnings(page)).toEqual([]);

    const pipeline = await save(page);
    expect(pipeline.stages).toEqual([
      {
        refId: '1',
        requisiteStageRefIds: [],
        type: 'chap',
        name: 'ChAP experiment',
        testCaseId: 'checkout-${1 + 1}',
        stageTimeoutMs: 7_200_000,
      },
    ]);
    const stage = await runInTestkit(pipeline, CHAP, {
      config: { 'chap.baseUrl': 'https://chap.example.com' },
      http: {
        'POST /v1/runs': { body: { id: 'run-1', state: 'RUNNING' } },
        'GET /v1/runs/run-1': { body: { id: 'run-1', state: 'COMPLETED', outcome: 'PASSED' } },
      },
      expect: { requests: { 'POST /v1/runs': { body: { testCaseId: 'checkout-2' } } } },
    });
    expect(stage).toMatchObject({ status: 'SUCCEEDED', outputs: { chapOutcome: 'PASSED' } });
  });

  it('has a control for each kind of field, and the stage gets what was entered', async () => {
    const page = await addStage('Image scan');
    await page.getByText('Select an artifact...').click();
    await page.getByRole('option').filter({ hasText: 'checkout image' }).click();
    await field(page, 'severity').selectOption({ label: 'critical' });
    await actions(page, 'maxFindings').click();
    await field(page, 'maxFindings').fill('${2 * 3}');
    await field(page, 'failOnError').uncheck();
    await page.getByLabel('secrets').check();
    await actions(page, 'paths.0').click();
    await field(page, 'paths').click();
    await field(page, 'paths.1').pressSequentially('/opt');
    await page.getByRole('button', { name: 'Add Field' }).click();
    await page.locator('.MapEditor input').first().fill('team');
    await page.locator('.MapEditor input').last().fill('payments');
    await field(page, 'notify').click();
    await field(page, 'notify.channel').fill('#releases');
    await field(page, 'cacheFor').pressSequentially('300');
    if (process.env.SAVE_SCREENSHOT) {
      await page.locator('.pipeline-stage-config-heading').evaluate((heading) => heading.scrollIntoView());
      await page.screenshot({ path: join(ROOT, 'docs/deck.png'), clip: { x: 240, y: 40, width: 1040, height: 860 } });
    }

    const { outputs } = await runInTestkit(await save(page), SCAN);
    expect(outputs.input).toEqual({
      image: { id: 'image-1' },
      severity: 'critical',
      maxFindings: 6,
      failOnError: false,
      scanners: ['packages', 'secrets'],
      paths: ['/etc', '/opt'],
      labels: { team: 'payments' },
      notify: { channel: '#releases', urgent: false },
      cacheFor: 300,
    });
  });

  it('keeps what a pipeline already has, even where it does not fit the control', async () => {
    const input = {
      image: { artifact: { ...IMAGE, artifactAccount: 'docker-registry' } },
      severity: 'gone',
      maxFindings: '${limit}',
      failOnError: 'true',
      scanners: [],
      paths: ['/one', 'two\nlines'],
      labels: { depth: 3 },
      cacheFor: '300',
      unknownToTheForm: { kept: true },
    };
    const page = await openStage(input);
    expect(await field(page, 'maxFindings').inputValue()).toBe('${limit}');
    expect(await field(page, 'paths.1').inputValue()).toBe('two\nlines');
    expect(await field(page, 'cacheFor').inputValue()).toBe('"300"');
    expect(await trimmed(warnings(page))).toEqual(['Severity must be one of low, high, critical.']);
    await field(page, 'paths.0').fill('/changed');
    expect((await save(page)).stages[0]).toMatchObject({ ...input, paths: ['/changed', 'two\nlines'] });
  });

  it("shows help as text, and lists a stage's mistakes among the pipeline's warnings", async () => {
    const page = await openStage({ maxFindings: -1, notify: {}, cacheFor: '{ "a":' });
    await page.locator('.stage-details .help-field').hover();
    expect((await page.locator('.popover').innerText()).trim()).toBe(
      'Findings <b>above</b> this *count* fail – größer.',
    );
    await page.locator('.pipeline-graph rect.graph-node').last().hover();
    await expect
      .poll(() => trimmed(page.locator('.popover li').allInnerTexts()))
      .toEqual([
        'Image is required.',
        'Max findings must be at least 0.',
        'Notify: Channel is required.',
        'Notify: Urgent is required.',
        'Cache for is not valid JSON.',
      ]);
  });

  it("shows a run's progress, failure, outputs, log, tasks and artifacts", async () => {
    const times = { startTime: 1_700_000_000_000, endTime: 1_700_000_060_000 };
    const logs = [{ at: times.startTime, level: 'warn', task: 'scanImage', message: '<img src=x> is slow' }];
    const stage = {
      ...{
        id: 's1',
        refId: '1',
        requisiteStageRefIds: [],
        type: 'imageScan',
        name: 'Scan',
        status: 'TERMINAL',
        ...times,
      },
      context: {
        image: { id: 'image-1' },
        stageKit: { message: '3 of 4 layers', logs },
        exception: { details: { errors: ['Found 2 critical flaws.'] } },
      },
      outputs: { findings: 2 },
      tasks: [{ id: '1', name: 'scanImage', status: 'TERMINAL', ...times }],
    };
    const trigger = {
      type: 'manual',
      user: 'anonymous',
      resolvedExpectedArtifacts: [{ ...EXPECTED, boundArtifact: IMAGE }],
    };
    const execution = {
      ...{ id: 'e1', application: 'shop', name: 'Release', pipelineConfigId: 'p1', status: 'TERMINAL', ...times },
      trigger,
      authentication: { user: 'anonymous' },
      stages: [stage],
    };
    deck.gate.set('/pipelines/e1', execution);
    const page = await visit('/details/e1?stage=0&step=0');
    const panel = page.locator('.step-section-details');

    expect(await panel.locator('.alert-danger').innerText()).toContain('Found 2 critical flaws.');
    expect(await panel.innerText()).toMatch(/3 of 4 layers\s+Outputs\s+findings\s+2\s/i);
    expect(await panel.locator('pre').innerText()).toMatch(
      /^2023-11-14 22:13:20 \w+ WARN scanImage: <img src=x> is slow$/,
    );
    await page.getByText('Task Status').click();
    await panel.getByText('Scan Image').waitFor();
    await page.getByText('Artifact Status').click();
    await panel.getByText('shop/checkout').waitFor();
  });
});
