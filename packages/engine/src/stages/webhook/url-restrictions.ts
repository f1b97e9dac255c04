import type { Values } from '@org/core';
import { matchesJavaPattern } from '@org/expression';
import { readFlag, readText } from '../settings.ts';

const SECTION = 'user-configured-url-restrictions';
const EXCLUDED_DOMAINS = ['spinnaker', 'local', 'localdomain', 'internal'];
const NAMES_WITH_A_DOT = '.*\\..+';
const EXCLUDED_DOMAIN_TEMPLATE = '(?=.+\\.%s$).*\\..+';

const IPV4 = /^\d+\.\d+\.\d+\.\d+$/;
const LOCALHOST = /(^|\.)localhost$|^127\.\d+\.\d+\.\d+$|^::1$|^::ffff:7f..:/;
const LINK_LOCAL = /^169\.254\.\d+\.\d+$|^fe[89ab].:/;

/** Why Orca refuses a URL, and the line under `user-configured-url-restrictions` that would allow it. */
export interface UrlRefusal {
  readonly reason: string;
  readonly setting: string;
}

/** Spring reads text with commas as a list. */
export function toList(value: unknown): unknown[] {
  return Array.isArray(value)
    ? value
    : String(value)
        .trim()
        .split(/\s*,\s*/);
}

function isInRange(address: string, range: string): boolean {
  const [base = '', bits = '32'] = range.split('/');
  if (!IPV4.test(address) || !IPV4.test(base)) return address === range;
  const prefixOf = (text: string): number =>
    Math.floor(text.split('.').reduce((sum, part) => sum * 256 + Number(part), 0) / 2 ** (32 - Number(bits)));
  return prefixOf(address) === prefixOf(base);
}

/**
 * @internal Applies Orca's `user-configured-url-restrictions`, given with keys in camel case. No name is looked up, so
 * a name that resolves to a refused address passes.
 */
export function urlRefusals({ protocol, hostname }: URL, section: Values): UrlRefusal[] {
  const host = hostname.replace(/^\[|\]$/g, '');
  const refusals: UrlRefusal[] = [];
  const refuse = (reason: string, setting: string): void => void refusals.push({ reason, setting });
  const listOf = (key: string, fallback: string[] = []): string[] =>
    toList(section[key] ?? fallback)
      .map(String)
      .filter(Boolean);

  function refuseUnlessOff(key: string, reason: string): void {
    if (section[key] == null || readFlag(section, key)) refuse(reason, `${key}: false`);
  }

  function refuseListed(
    key: string,
    list: string[],
    applies: (entry: string) => boolean,
    reason: (entry: string) => string,
  ): void {
    const entry = list.find(applies);
    if (entry !== undefined) refuse(reason(entry), `${key}: [${list.filter((each) => each !== entry).join(', ')}]`);
  }

  const [scheme, schemes] = [protocol.slice(0, -1), listOf('allowedSchemes', ['http', 'https'])];
  if (!schemes.includes(scheme)) refuse(`the scheme ${scheme}`, `allowedSchemes: [${[...schemes, scheme].join(', ')}]`);
  const isAddress = IPV4.test(host) || host.includes(':');
  if (isAddress) refuseUnlessOff('rejectVerbatimIps', 'a bare IP address');
  if (LINK_LOCAL.test(host)) refuseUnlessOff('rejectLinkLocal', 'a link-local address');
  if (LOCALHOST.test(host)) refuseUnlessOff('rejectLocalhost', 'localhost');
  refuseListed(
    'rejectedIps',
    listOf('rejectedIps'),
    (range) => isInRange(host, range),
    (range) => `an address in ${range}`,
  );
  // Once an address or localhost is allowed, Orca skips its rules for names.
  if (isAddress || LOCALHOST.test(host)) return refusals;

  const allowed = readText(section, 'allowedHostnamesRegex') ?? NAMES_WITH_A_DOT;
  if (!matchesJavaPattern(host, allowed)) {
    const reason = allowed === NAMES_WITH_A_DOT ? 'a name without a dot' : 'a name outside allowedHostnamesRegex';
    refuse(reason, `allowedHostnamesRegex: '${allowed}|${host.replaceAll('.', '\\.')}'`);
  }
  const template = readText(section, 'excludedDomainTemplate') ?? EXCLUDED_DOMAIN_TEMPLATE;
  const isIn = (domain: string): boolean =>
    matchesJavaPattern(
      host,
      template.replace('%s', () => `\\Q${domain}\\E`),
    );
  refuseListed(
    'excludedDomains',
    listOf('excludedDomains', EXCLUDED_DOMAINS),
    isIn,
    (domain) => `a name that ends in .${domain}`,
  );
  refuseListed(
    'extraExcludedPatterns',
    listOf('extraExcludedPatterns'),
    (pattern) => matchesJavaPattern(host, pattern),
    (pattern) => `a name that matches ${pattern}`,
  );
  return refusals;
}

/** @internal Why Orca would not call a URL, in words that name the setting. The rest of a URL may be a secret. */
export function explainUrlRefusal(url: string, section: Values): string | undefined {
  const refusals = URL.canParse(url) ? urlRefusals(new URL(url), section) : [];
  if (refusals.length === 0) return undefined;
  const reasons = refusals.map(({ reason }) => reason).join(' and ');
  const settings = refusals.map(({ setting }) => setting).join(' and ');
  return `Orca refuses to call ${new URL(url).host}, ${reasons}. To allow it, set ${settings} under ${SECTION} in Orca's config.`;
}
