import { expect, it } from 'vitest';
import { readUrl } from './generate.ts';
import { urlRestrictionWarning } from './webhook-target.ts';

const settingsFor = (url, set = {}) =>
  urlRestrictionWarning(url, set)
    ?.split('\n')
    .slice(3)
    .map((line) => line.trim());

it.each([
  ['http://localhost:8080', ['rejectLocalhost: false']],
  ['http://127.0.0.1', ['rejectVerbatimIps: false', 'rejectLocalhost: false']],
  ['http://[::1]:80', ['rejectVerbatimIps: false', 'rejectLocalhost: false']],
  ['http://[fe80::1]', ['rejectVerbatimIps: false', 'rejectLinkLocal: false']],
  ['http://192.0.2.7', ['rejectVerbatimIps: false']],
  ['http://stage-host', ["allowedHostnamesRegex: '.*\\..+|stage-host'"]],
  ['http://host.ns.svc.cluster.LOCAL', ['excludedDomains: [spinnaker, localdomain, internal]']],
  ['http://host.spinnaker', ['excludedDomains: [local, localdomain, internal]']],
  ['https://stages.corp.internal', ['excludedDomains: [spinnaker, local, localdomain]']],
  ['https://internal.example.com', undefined],
  ['https://example.notlocal', undefined],
])('names the settings that let Orca call %s', (url, settings) => {
  expect(settingsFor(url)).toEqual(settings);
});

it('goes by the restrictions that are already set', () => {
  expect(settingsFor('http://127.0.0.1', { rejectLocalhost: false })).toEqual(['rejectVerbatimIps: false']);
  expect(settingsFor('http://a.local', { excludedDomains: [] })).toBeUndefined();
  expect(settingsFor('http://a.b', { allowedHostnamesRegex: 'c' })).toEqual(["allowedHostnamesRegex: 'c|a\\.b'"]);
});

it("keeps a host URL's path, without its final slash", () => {
  expect(readUrl('--host-url', 'https://Example.com:443/stages/')).toBe('https://example.com/stages');
});

it.each(['example.com:80', 'ftp://a.b', 'https://me:pw@a.b', 'https://a.b?x', 'https://a.b/${x}'])(
  'refuses %s',
  (url) => {
    expect(() => readUrl('--host-url', url)).toThrow(/^--host-url /);
  },
);
