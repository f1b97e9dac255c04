import { readdirSync } from 'node:fs';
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
  ])('is told from the keys of %s', (text, kind) => {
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
