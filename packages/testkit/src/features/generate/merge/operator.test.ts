import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { createProject } from '../../../../../../test-support/project.ts';
import { readOrcaProfile } from '../../../documents/service-profile.ts';
import { createYamlEditor } from './yaml-editor.ts';

const ENTRIES = ['webhook', 'preconfigured'];
const OTHER = 'apiVersion: v1\nkind: Namespace\n---\n';
const resource = (config) =>
  `apiVersion: spinnaker.io/v1alpha2\nkind: SpinnakerService\nspec:\n  spinnakerConfig:\n${config}`;
const profileOf = (text) => readOrcaProfile(join(createProject({ 'a.yml': text }).folder, 'a.yml'));

it.each([
  ['no profiles', resource('    config: {}\n')],
  ['empty profiles', resource('    profiles: {} # None yet.\n')],
  ['an empty profile', resource('    profiles:\n      orca: {}\n      gate: {}\n')],
  ['a blank profile, after another resource', OTHER + resource('    profiles:\n      orca:\n      gate: {}\n')],
])("a setting goes into the service's profile of an Operator file with %s, and is read from there", (_name, text) => {
  const orca = createYamlEditor(text, 'a.yml', ENTRIES);
  orca.set([...ENTRIES, 0], { type: 'a' });
  const gate = createYamlEditor(orca.text(), 'a.yml', ['cors'], 'gate');
  gate.set(['cors'], 1);
  const { spec, ...top } = parseAllDocuments(gate.text()).at(-1).toJS();
  expect(Object.keys(top)).toEqual(['apiVersion', 'kind']);
  expect(spec.spinnakerConfig.profiles.gate).toEqual({ cors: 1 });
  expect(profileOf(gate.text())).toEqual({ webhook: { preconfigured: [{ type: 'a' }] } });
});

it.each([
  ['    profiles:\n      orca: |\n        webhook: { preconfigured: [a] }\n', /block of text/],
  ['    profiles:\n      spinnaker: { webhook: { preconfigured: [a] } }\n', /profiles\.spinnaker would clash/],
  ['    files:\n      profiles__orca-local.yml: "webhook: { preconfigured: [a] }"\n', /orca-local\.yml would clash/],
])("Orca's settings elsewhere in an Operator file are read, but not edited: %#", (config, message) => {
  expect(profileOf(resource(config))).toEqual({ webhook: { preconfigured: ['a'] } });
  expect(() => createYamlEditor(resource(config), 'a.yml', ENTRIES)).toThrow(message);
});

it.each([
  ['deploymentConfigurations: []', /Halyard's main config/],
  ['halyard: { spinnakerVersion: 1 }', /Helm chart/],
  ['apiVersion: v1\nkind: ConfigMap', /kind ConfigMap/],
  ['stages: []', /a pipeline/],
  ['application: a\npipelines: [{ stages: [] }]', /a dinghyfile/],
  ['schema: v2\npipeline: {}', /a pipeline template/],
  ['run: a.json\nexpect: { status: SUCCEEDED }', /a scenario/],
  ['resources: [a.yml]', /Kustomization/],
])('a file that Orca would never read is refused by name: %s', (text, message) => {
  expect(() => profileOf(text)).toThrow(message);
  expect(() => createYamlEditor(text, 'a.yml', ENTRIES)).toThrow(message);
});

it('of several documents the later wins, and one for another profile is left out', () => {
  const text = 'a: { b: 1, c: 1 }\n---\na: { c: 2 }\n---\nspring.config.activate.on-profile: dev\na: { b: 3 }';
  expect(profileOf(text)).toEqual({ a: { b: 1, c: 2 } });
});
