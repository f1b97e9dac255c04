import { appendFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { needs, REAL_FILES } from '../../../../test-support/needs.ts';
import { createProject } from '../../../../test-support/project.ts';
import { readContents, readItems, readMap } from './read-contents.ts';

const saved = (text, name = 'deploy.yml') => join(createProject({ [name]: text }).folder, name);
const itemsOf = (text, name) => readContents(saved(text, name)).items;

describe('what a file holds', () => {
  it.each([
    ['stages: []', 'pipeline'],
    ['application: shop', 'pipeline'],
    ['{ status: SUCCEEDED, stages: [{ context: {} }] }', 'execution'],
    ['{ schema: v2, variables: [], pipeline: { stages: [] } }', 'template'],
    ['{ schema: v2, template: { reference: a }, stages: [] }', 'templateConfig'],
    ['expect: { status: SUCCEEDED }', 'scenario'],
  ])('is recognised by the keys of %s', (text, kind) => {
    expect(itemsOf(text)[0].kind).toBe(kind);
  });

  it('is the clean pipeline, with numeric refIds and no name, application or requisites', () => {
    expect(itemsOf('stages: [{ refId: 1.10 }, { refId: 2, requisiteStageRefIds: [1.10] }]')[0].value).toEqual({
      name: 'deploy',
      application: 'app',
      stages: [
        { refId: '1.10', requisiteStageRefIds: [] },
        { refId: '2', requisiteStageRefIds: ['1.10'] },
      ],
    });
  });

  it('may be a list, whose items know their lines', () => {
    const items = itemsOf('- { name: a, stages: [] }\n- name: b\n  stages: []');
    expect(items.map((item) => item.locate(['stages']).line)).toEqual([1, 3]);
  });

  it('is parsed once for all the pipelines of a long list, and again when it changes', () => {
    const file = saved('- stages: []\n'.repeat(20));
    expect(readItems(file, 'pipeline')[0]).toBe(readItems(file, 'pipeline')[0]);
    appendFileSync(file, '- stages: []');
    expect(readItems(file, 'pipeline')).toHaveLength(21);
  });

  it('may have braces where a manifest or a comment means them', () => {
    expect(itemsOf('stages: [{ type: wait, comments: "{{ .Values.a }}" }]')).toHaveLength(1);
  });

  it.each([
    ['', /The file is empty/],
    ['stagse: []', /Should "stagse" be "stages"/],
    ['stages: { a: 1 }', /:1:1: "stages" must be a list/],
    ['stages:\n- wait', /:2:3: A stage must be a map/],
    ['stages:\n- requisiteStageRefIds: "1"', /:2:3: requisiteStageRefIds must be a list/],
    ['stages: []\napplication: "{{ app }}"', /:2:1: This is an unrendered Jinja or Helm template/],
  ])('is refused for %j', (text, message) => {
    expect(() => itemsOf(text)).toThrow(message);
  });

  it('may be a dinghyfile, whose pipelines are in its application and know their lines', () => {
    const text = 'application: shop\npipelines:\n- name: a\n  stages: [{ refId: 1 }]\n- { name: b, application: own }';
    const items = itemsOf(text, 'dinghyfile');
    expect(items.map(({ kind, data }) => `${kind} ${data.application}`)).toEqual(['pipeline shop', 'pipeline own']);
    expect(items[0].locate(['stages', 0]).line).toBe(4);
  });

  it("may be Armory's Pipeline resource among others, in either of its forms", () => {
    const head = 'apiVersion: pacrd.armory.spinnaker.io/v1alpha1\nmetadata: { name: release }';
    const stages = `
  - type: deployManifest
    properties:
      refId: 1.10
      manifests: ['kind: Service']
  - { type: Wait, refId: '2', wait: { waitTime: 30 } }`;
    const [item, ...others] = itemsOf(
      `${head}\nkind: Pipeline\nspec:\n  stages:${stages}\n---\n${head}\nkind: Application`,
    );
    expect(others).toEqual([]);
    expect(item.value).toEqual({
      name: 'release',
      application: 'app',
      stages: [
        { type: 'deployManifest', refId: '1.10', manifests: [{ kind: 'Service' }], requisiteStageRefIds: [] },
        { type: 'wait', refId: '2', waitTime: 30, requisiteStageRefIds: [] },
      ],
    });
    expect(item.locate(['stages', 0, 'manifests']).line).toBe(9);
  });

  it.each([
    ['dinghyfile', '{ "application": "a", "pipelines": [{ "name": "{{ var \\"name\\" }}" }] }', /Dinghy template/],
    ['dinghyfile', '{ "application": "a", "pipelines": [] }', /has no pipelines/],
    ['pipeline.json', '{ "type": "ec2", "env": ["prod"] }', /Foremast/],
    ['a.jsonnet', '{ stages: [] }', /This is Jsonnet/],
    ['piped', '{\n  local a = 1,\n  stages: [],\n}', /This is Jsonnet/],
    ['a.yml', 'schema: "1"\nstages:\n- id: {{ a }}', /v1 \(Jinja\)/],
    ['a.yml', 'apiVersion: pacrd.armory.spinnaker.io/v1alpha1\nkind: Pipeline\nsepc: {}', /no "spec"/],
    ['a.json', '{ "application": "a", "pipelines": [{ "name": "a", "stagse": [] }] }', /Should "stagse"/],
    ['a.tf.json', '{ "resource": { "spinnaker_pipeline": {} } }', /Terraform/],
    ['a.yml', 'stages: [build]\nunit: { script: [make] }', /GitLab/],
    ['a.yml', 'stages: [{ stage: Build, jobs: [] }]', /Azure/],
    ['a.yml', 'apiVersion: tekton.dev/v1\nkind: Pipeline', /Kubernetes resource of kind Pipeline \(tekton/],
    ['a.yml', 'application: shop\nenvironments: []', /Keel/],
    ['a.yml', 'application: shop\npipeline: { stages: [] }', /Expected a pipeline/],
    ['a.yml', 'application: shop\nstagse: [{ refId: 1 }]', /Should "stagse"/],
    ['a.json', `{ "stages": [${'{},'.repeat(10_000)}{}] }`, /over 10000 stages/],
  ])('is never taken for an empty pipeline: %s, %#', (name, text, message) => {
    expect(() => itemsOf(text, name)).toThrow(message);
  });

  it('is named when another kind was wanted', () => {
    expect(() => readItems(saved('stages: []'), 'execution')).toThrow('Expected an execution, but this is a pipeline.');
    expect(() => readItems('stage.ts', 'pipeline')).toThrow('but this is code');
    expect(() => readMap(saved('[1]'))).toThrow('Expected a map');
  });
});

describe.runIf(needs(REAL_FILES))('real files', () => {
  it.each([
    ['pipelines', /^(pipeline|templateConfig)$/],
    ['executions', /^execution$/],
    ['templates', /^template/],
  ])('in %s are all read as what they are', (folder, kind) => {
    for (const name of readdirSync(join(REAL_FILES, folder))) {
      for (const item of readContents(join(REAL_FILES, folder, name)).items) expect(item.kind, name).toMatch(kind);
    }
  });
});
