import { basename, join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { ECHO, PIPELINE } from '../cli/fixtures/samples.ts';
import { findJobs } from './find-jobs.ts';
import type { JobFlags } from './job.ts';

const SCENARIOS = 'scenarios: [{ name: one }, { name: two, parameters: { a: "1", b: "1" } }]';

function inFolder(files: Record<string, string>) {
  const { folder } = createProject(files);
  const path = (name: string) => join(folder, name);
  const jobs = (args: string[], flags: JobFlags = {}) => findJobs(args.map(path), flags);
  const titles = async (...args: Parameters<typeof jobs>) =>
    (await jobs(...args)).map(({ file, name }) => [basename(file), name].filter(Boolean).join(' '));
  return { path, jobs, titles };
}

test('a folder gives each scenario once, and passes over what is not ours without running it', async () => {
  const { titles } = inFolder({
    'a.yml': PIPELINE,
    'a.scenarios.yml': SCENARIOS,
    'deep/b.yml': PIPELINE,
    'script.ts': 'throw new Error("ran");',
    'package.json': '{ "name": "x" }',
    'chart.yaml': 'a: {{ .Values.a }}',
    'node_modules/x/c.yml': PIPELINE,
  });
  expect(await titles(['.'])).toEqual(['a.yml one', 'a.yml two', 'b.yml']);
});

test("a search loads no other tool's code, whatever its name", async () => {
  const ran = 'throw new Error("ran"); export default definePlugin({});';
  const files = { 'plugin.ts': ran, 'login.js': ran, 'login.scenario.js': ran, 'e2e/scenarios.ts': ran };
  expect(await inFolder({ ...files, 'a.yml': PIPELINE }).titles(['.'])).toEqual(['a.yml']);
});

test('a config gets its template from anywhere in the search, and a v1 template is named', async () => {
  const { jobs, path } = inFolder({
    'apps/shop/a.yml': "{ schema: v2, template: { reference: 'spinnaker://soak' } }",
    'shared/t.yml': '{ schema: v2, id: soak, pipeline: { stages: [] } }',
    'v1.yml': "{ schema: '1', id: old, stages: [] }",
  });
  for (const args of [['.'], ['apps/shop/a.yml', 'shared/t.yml']]) {
    expect((await jobs(args)).map(({ scenario }) => resolve(scenario.template[0]))).toEqual([path('shared/t.yml')]);
  }
  await expect(jobs(['shared/t.yml'])).rejects.toThrow('Run a config that uses it');
  await expect(jobs(['v1.yml'])).rejects.toThrow('v1 (Jinja)');
});

test('a broken pipeline in a folder is an error, as is a folder with nothing to run', async () => {
  await expect(inFolder({ 'a.json': '{ "stages": [ }' }).jobs(['.'])).rejects.toThrow(/a\.json:1:\d+/);
  await expect(inFolder({ 'a.json': '{}' }).jobs(['.'])).rejects.toThrow('Found no stage, pipeline or scenario');
});

test('flags choose among scenarios, and are laid over them', async () => {
  const { jobs, titles } = inFolder({ 'a.yml': PIPELINE, 'a.scenarios.yml': SCENARIOS });
  expect(await jobs(['a.yml'], { scenario: ['two'], param: [['b', '2']] })).toMatchObject([
    { scenario: { parameters: { a: '1', b: '2' } } },
  ]);
  expect(await titles(['a.yml'], { scenarios: false })).toEqual(['a.yml']);
  await expect(jobs(['a.yml'], { scenario: ['tow'] })).rejects.toThrow('Did you mean "two"?');
});

test('scenarios that lie elsewhere go with the file that is named', async () => {
  const { path, jobs, titles } = inFolder({ 'a.yml': PIPELINE, 'tests/cases.yml': SCENARIOS });
  expect(await titles(['a.yml', 'tests/cases.yml'])).toEqual(['a.yml one', 'a.yml two']);
  expect(await titles(['a.yml'], { scenario: [path('tests/cases.yml')] })).toEqual(['a.yml one', 'a.yml two']);
  await expect(jobs(['tests/cases.yml'])).rejects.toThrow('does not say what to run');
});

test('each pipeline of a list runs, even where two share a name', async () => {
  const { jobs, titles } = inFolder({
    'all.json': JSON.stringify(['x', 'x', 'y'].map((name) => ({ name, stages: [] }))),
  });
  expect(await titles(['all.json'])).toEqual(['all.json x', 'all.json x', 'all.json y']);
  expect(await titles(['all.json'], { pipeline: 'y' })).toEqual(['all.json y']);
  await expect(jobs(['all.json'], { pipeline: 'nothing' })).rejects.toThrow('has no pipeline "nothing"');
});

test("--set follows the stage's schema, and reads JSON elsewhere only where that loses nothing", async () => {
  const { jobs } = inFolder({ 'echo.ts': ECHO, 'a.yml': PIPELINE });
  const set = Object.entries({
    count: '2',
    tag: '3',
    'deep.on': 'true',
    failPipeline: 'false',
    version: '1.10',
    'a\\.b': '[1]',
  });
  const [job] = await jobs(['echo.ts'], { set });
  expect(job?.scenario.context).toEqual({
    count: 2,
    tag: '3',
    deep: { on: true },
    failPipeline: false,
    version: '1.10',
    'a.b': [1],
  });
  await expect(jobs(['a.yml'], { set })).rejects.toThrow('Give parameters with --param');
});
