import { symlinkSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createProject } from '../../../../test-support/project.ts';
import { findFiles, isDataName, readFound } from './find-files.ts';
import { templateFor } from './find-template.ts';
import { readItems } from './read-contents.ts';

function inFolder(names, files = {}) {
  const { folder } = createProject({ ...Object.fromEntries(names.map((name) => [name, ''])), ...files });
  const find = async (argument) =>
    (await findFiles([join(folder, argument)], isDataName)).map(({ path }) =>
      relative(folder, path).replaceAll(sep, '/'),
    );
  return { folder, find };
}

describe('a search', () => {
  it('finds data, dinghyfiles and .spinnaker, but nothing else that is hidden or installed', async () => {
    const wanted = ['.spinnaker/a.yml', 'cart/dinghyfile', 'shop.config.json'];
    const { folder, find } = inFolder([...wanted, '.github/a.yml', 'node_modules/a.json', 'README.md']);
    symlinkSync(folder, join(folder, 'cart/loop'), 'junction');
    expect(await find('.')).toEqual(wanted);
  });

  it('honours each .gitignore of the repository, except for the folder that it was asked to search', async () => {
    const { find } = inFolder(['.git/HEAD', 'build/a.json', 'a/x.gen.json', 'a/keep.gen.json', 'a/b.json', 'b.json'], {
      '.gitignore': '\uFEFFbuild/\r\n*.gen.json\r\n/b.json\r\n',
      'a/.gitignore': '!keep.gen.json',
    });
    const kept = ['a/b.json', 'a/keep.gen.json'];
    expect([await find('.'), await find('a'), await find('**/*.json')]).toEqual([kept, kept, kept]);
    expect([await find('build'), await find('build/*.json')]).toEqual([['build/a.json'], ['build/a.json']]);
  });

  it('leaves out what testkit.yml excludes, unless it is named', async () => {
    const { find } = inFolder(['a/old/x.json', 'a/y.json'], { 'testkit.yml': 'version: 1\nexclude: [old/]' });
    expect([await find('.'), await find('a')]).toEqual([['a/y.json'], ['a/y.json']]);
    expect(await find('a/old/x.json')).toEqual(['a/old/x.json']);
  });

  it.each([
    ['exclude: []', /Add "version: 1"/],
    ['version: 2', /version 2. Upgrade testkit/],
    ['version: 1\nexlude: []', /:2:1: .*Did you mean "exclude"/],
    ['version: 1\nlint: { accept: [{ rule: a, file: b }] }', /reason: missing/],
  ])('stops at a testkit.yml with %j', async (text, message) => {
    await expect(inFolder(['a.json'], { 'testkit.yml': text }).find('.')).rejects.toThrow(message);
  });
});

describe('a file that a search found', () => {
  const read = (text, name = 'a.yml', files = {}) =>
    readFound(join(createProject({ [name]: text, ...files }).folder, name));

  it.each([
    ['GitLab', 'stages: [build]\na: { script: [!reference [.b, script]] }'],
    ['GitLab, with a key twice', 'stages: [build]\na: { script: [b] }\na: 1'],
    ['Azure', 'stages:\n- template: a.yml\n- ${{ if a }}:\n  - stage: b'],
    ['Travis', 'language: go\nstages: [{ name: deploy, if: tag }]'],
    ['DVC', 'stages: { train: { cmd: make } }'],
    ['k6', '{ "stages": [{ "duration": "1m", "target": 10 }] }'],
    ['Bitbucket', 'pipelines: { default: [] }'],
    ['Artillery', 'config: {}\nscenarios: [{ name: a, flow: [] }]'],
    ['Harness', 'kind: pipeline\nstages: [{ type: ci, spec: { steps: [] } }]'],
    ['a list of environments', 'application: shop\nstages: [dev, prod]'],
    ['Logstash', 'application: shop\npipelines: [{ id: main }]'],
    ['a template of a Grafana dashboard', 'targets:\n- refId: A\n  expr: {{ .Values.a }}'],
    ['OpenAPI', 'schema: { type: object }\nmetadata: {}'],
    ['a Helm template', '{{- if .Values.a }}\napiVersion: v1\ndata:\n  stages: []\n{{- end }}'],
    ['Windows-1252', Buffer.from('name: café', 'latin1')],
  ])('is skipped in silence when it is %s', (_name, text) => {
    expect(read(text)).toEqual({ items: [] });
  });

  it('is skipped with a reason when pipelines are made from it', () => {
    expect(read('resource "spinnaker_pipeline" "a" {\n}', 'a.tf').note).toContain('Terraform');
    expect(read('{ "deployment": "spinnaker" }', 'pipeline.json').note).toContain('Foremast');
    expect(read('{ "stages": [{ "refId": "${id}" }] }', 'a.json.tpl').note).toContain('text template');
    expect(read('application: a\nstages: [{ refId: a, runJob: {} }]').note).toContain('k8s-pipeliner');
    const chart = read('stages:\n- refId: {{ .Values.a }}', 'files/a.yml', { 'Chart.yaml': '' });
    expect(chart.note).toContain('Helm');
  });

  it.each([
    ['a.yml', 'stages:\n- refId: {{ a }}', /unrendered/],
    ['dinghyfile', '{ {{ module "a" }} }', /Dinghy/],
    ['dinghyfile_prod', '{ {{ module "a" }} }', /Dinghy/],
    ['a.yml', 'stages: { a: { refId: 1 } }', /must be a list/],
    ['a.yml', 'stagse: [{ refId: 1 }]', /Should "stagse"/],
    ['a.json', Buffer.from('{ "name": "café", "stages": [] }', 'latin1'), /Windows-1252/],
  ])('is refused when it is a pipeline that cannot be read: %s, %#', (name, text, message) => {
    expect(() => read(text, name)).toThrow(message);
  });
});

describe("a config's template", () => {
  const template = (id, more = '') => `{ schema: v2, id: ${id}, pipeline: {}, ${more} }`;
  function find(named, files) {
    const { folder } = createProject({ 'app/a.yml': `{ schema: v2, template: { ${named} } }`, ...files });
    return relative(folder, templateFor(readItems(join(folder, 'app/a.yml'), 'templateConfig')[0], []).file);
  }

  it('is the nearest one with its id and tag, or with the name of its artifact', () => {
    const files = {
      'app/other.yml': template('other'),
      'templates/latest.yml': template('soak'),
      'templates/stable.yml': template('soak', 'tag: stable'),
    };
    expect(find('reference: "spinnaker://soak"', files)).toBe(join('templates/latest.yml'));
    expect(find('reference: "spinnaker://soak:stable"', files)).toBe(join('templates/stable.yml'));
    expect(find('reference: "https://example.com/a/other.yml"', files)).toBe(join('app/other.yml'));
  });

  it('is never guessed', () => {
    const files = { 'app/b.yml': template('soak'), 'app/c.yml': template('soak', 'protect: true') };
    expect(() => find('reference: "spinnaker://soak"', files)).toThrow('both hold');
    expect(() => find('reference: "spinnaker://bake"', files)).toThrow('uses the template spinnaker://bake');
    expect(() => find('source: "spinnaker://soak"', files)).toThrow('names spinnaker://soak as template.source');
  });
});
