import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineStage, z } from '@org/stage-kit';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse, parseAllDocuments, stringify } from 'yaml';
import { needs, REAL_FILES } from '../../../../../test-support/needs.ts';
import { webhookEntry } from '../../runtime/webhook-route/webhook-entry.ts';
import { createYamlEditor } from './merge/yaml-editor.ts';
import { mergeSettings } from './webhook-target.ts';

const entryFor = (hostUrl, more = {}) =>
  webhookEntry(defineStage({ type: 'greet', tasks: [], ...more }), { hostUrl, tokenVariable: 'TOKEN' });
const entry = entryFor('https://new.example.com');
const older = entryFor('https://old.example.com', { description: 'Old.', input: z.object({ who: z.string() }) });
function merge(text, more = {}, one = entry) {
  const editor = createYamlEditor(text, 'orca-local.yml', ['webhook', 'preconfigured']);
  mergeSettings(editor, 'orca-local.yml', { webhook: { preconfigured: [one], ...more } });
  return editor.text();
}
const read = (text) => parse(text, { version: '1.1' });

function expectLinesKept(before, after) {
  const lines = after.split('\n');
  let at = 0;
  for (const line of before.trimEnd().split('\n')) {
    at = lines.indexOf(line, at) + 1;
    expect(at, line).toBeGreaterThan(0);
  }
}

describe('merging into orca-local.yml', () => {
  it.each([
    ['nothing', ''],
    ['only comments', '# Ours.'],
    ['an empty document', '---\n'],
    ['other settings', 'tasks:\n    days: 02 # two\n\n# The end.\n'],
    ['other webhook settings', 'webhook:\n   followRedirects: no\nlast: |\n  text\n'],
    ['a list that is not indented', 'webhook:\n  preconfigured:\n  - type: a # first\n  # - type: b\nlast: 1'],
    ['a list that ends in a block of text', 'webhook:\n  preconfigured:\n    - payload: |-\n        {}\n\nlast: 1\n'],
    ['a list that ends in an empty value', 'webhook:\n  preconfigured:\n    - payload:\nlast: 1\n'],
    ['anchors', 'h: &h\n  A: [b]\nwebhook:\n  preconfigured:\n    - customHeaders: *h\n'],
  ])('adds the stage to a file with %s, and keeps every line', (_name, before) => {
    const after = merge(before);
    expect(read(after).webhook.preconfigured.at(-1)).toEqual(entry);
    expect(read(after)).toMatchObject({ ...read(before), webhook: {} });
    expectLinesKept(before, after);
    expect(merge(after)).toBe(after);
  });

  it.each([
    '{} # kept',
    'webhook: # kept\nlast: 1',
    'webhook: {} # kept',
    'webhook:\n  preconfigured: [] # kept',
    'webhook:\n  preconfigured:\n  # kept\nlast: 1',
    'webhook: { preconfigured: [{ type: a }, ] } # kept',
  ])('fills in %j', (before) => {
    const after = merge(before);
    expect(read(after).webhook.preconfigured.at(-1)).toEqual(entry);
    expect(after).toContain('# kept');
  });

  it('follows dotted keys and relaxed spellings in place of adding a rival key', () => {
    const before = 'webhook.preconfigured:\n- type: a\nwebhook:\n  trust:\n    trust-store: /old\n';
    expect(read(merge(before, { trust: { trustStore: '/new' } }))).toEqual({
      'webhook.preconfigured': [{ type: 'a' }, entry],
      webhook: { trust: { 'trust-store': '/new' } },
    });
  });

  it('updates its own entry in place, and keeps what the operator added to it', () => {
    const mine = { ...older, enabled: false, permissions: { WRITE: ['sre'] } };
    const before = stringify({ webhook: { preconfigured: [mine, { type: 'b' }] } }).replace('/runs\n', '/runs # why\n');
    const after = merge(before);
    expect(read(after).webhook.preconfigured).toEqual([
      { ...entry, enabled: false, permissions: { WRITE: ['sre'] } },
      { type: 'b' },
    ]);
    expect(after).toContain('new.example.com/stages/greet/runs # why\n');
  });

  it("leaves a profile's document alone", () => {
    const profile = 'spring.config.activate.on-profile: test\nwebhook:\n  preconfigured: []\n';
    const after = merge(`a: 1\n---\n${profile}`);
    expect(parseAllDocuments(after)[0].toJS()).toEqual({ a: 1, webhook: { preconfigured: [entry] } });
    expect(after.endsWith(`---\n${profile}`)).toBe(true);
  });

  it('updates an entry in any layout, whatever its text holds', () => {
    const layout = fc.record({
      indent: fc.integer({ min: 2, max: 5 }),
      indentSeq: fc.boolean(),
      lineWidth: fc.constantFrom(0, 30),
      collectionStyle: fc.constantFrom('any', 'flow'),
    });
    const text = fc.string({ unit: fc.constantFrom(...'a :#-\n"\'{}$&', 'no', '1:30'), minLength: 1 });
    const property = fc.property(layout, text, text, (options, label, description) => {
      const updated = entryFor('https://new.example.com', { label, description });
      const before = stringify({ webhook: { preconfigured: [older, { type: 'b' }] }, last: 1 }, options);
      expect(read(merge(before, {}, updated))).toEqual({
        webhook: { preconfigured: [updated, { type: 'b' }] },
        last: 1,
      });
    });
    fc.assert(property, { seed: 6, numRuns: 60 });
  });

  it.each([
    ['webhook:\n  a: 1\n b: 2', /orca-local.yml:3:1: Not valid YAML/],
    ['- a', /Expected YAML with settings/],
    ['webhook:\n  preconfigured: text', /must be a list/],
    ['webhook: text', /Cannot set webhook.preconfigured/],
    ['webhook.preconfigured[0].type: a', /Write it as a list/],
    ['webhook:\n  preconfigured: &all\n    - type: a\ncopy: *all', /without changing other settings/],
  ])('refuses %j', (before, message) => {
    expect(() => merge(before)).toThrow(message);
  });

  it('refuses a PEM file that a store would hide', () => {
    expect(() => merge('webhook.trust.trustStore: /a.jks', { trust: { trustPem: '/ca.pem' } })).toThrow(
      /ignore trustPem/,
    );
  });
});

describe.runIf(needs(REAL_FILES))('merging into real files', () => {
  it('keeps every line and every other entry', () => {
    const names = readdirSync(join(REAL_FILES, 'config'));
    expect(names.length).toBeGreaterThan(0);
    for (const name of names) {
      const before = readFileSync(join(REAL_FILES, 'config', name), 'utf8');
      const after = merge(merge(before, {}, older));
      const { webhook, ...others } = read(before);
      expect(read(after)).toEqual({ ...others, webhook: { preconfigured: [...webhook.preconfigured, entry] } });
      expectLinesKept(before, after);
    }
  });
});
