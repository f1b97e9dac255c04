import { isIP } from 'node:net';

/** Reads one of Orca's `user-configured-url-restrictions`, if it is set. */
export type Restrictions = (name: string) => unknown;

interface Refusal {
  readonly reason: string;
  readonly setting: string;
}

const EXCLUDED_DOMAINS = ['spinnaker', 'local', 'localdomain', 'internal'];
const NAMES_WITH_A_DOT = '.*\\..+';

const LOOPBACK_ADDRESS = /^(127\.|::1$|::ffff:7f..:)/;
const LINK_LOCAL_ADDRESS = /^(169\.254\.|fe[89ab].:)/;

function isAllowedBy(pattern: string, host: string): boolean {
  try {
    return new RegExp(`^(?:${pattern})$`).test(host);
  } catch {
    // Java reads patterns that JavaScript cannot, and the operator has evidently thought about it.
    return true;
  }
}

function refusalsOfName(host: string, restrictions: Restrictions): Refusal[] {
  const refusals: Refusal[] = [];
  const pattern = String(restrictions('allowedHostnamesRegex') ?? NAMES_WITH_A_DOT);
  if (!isAllowedBy(pattern, host)) {
    const reason = pattern === NAMES_WITH_A_DOT ? 'a name without a dot' : 'a name outside allowedHostnamesRegex';
    refusals.push({ reason, setting: `allowedHostnamesRegex: '${pattern}|${host.replaceAll('.', '\\.')}'` });
  }
  const domains = String(restrictions('excludedDomains') ?? EXCLUDED_DOMAINS).split(/ *, */);
  const excluded = domains.find((domain) => domain !== '' && host.endsWith(`.${domain}`));
  if (excluded !== undefined) {
    const others = domains.filter((domain) => domain !== excluded);
    refusals.push({ reason: `a name that ends in .${excluded}`, setting: `excludedDomains: [${others.join(', ')}]` });
  }
  return refusals;
}

function refusalsOf(host: string, restrictions: Restrictions): Refusal[] {
  const unlessOff = (name: string, reason: string): Refusal[] =>
    String(restrictions(name)) === 'false' ? [] : [{ reason, setting: `${name}: false` }];
  const localhost = unlessOff('rejectLocalhost', 'localhost');
  // Once localhost is allowed, Orca skips its rules for names.
  if (isIP(host) === 0) return /(^|\.)localhost$/.test(host) ? localhost : refusalsOfName(host, restrictions);
  return [
    ...unlessOff('rejectVerbatimIps', 'a bare IP address'),
    ...(LOOPBACK_ADDRESS.test(host) ? localhost : []),
    ...(LINK_LOCAL_ADDRESS.test(host) ? unlessOff('rejectLinkLocal', 'a link-local address') : []),
  ];
}

/** Says why Orca would refuse to call the host, and the setting that mends it. No name is looked up. */
export function urlRestrictionWarning(
  hostUrl: string,
  restrictions: Restrictions = () => undefined,
): string | undefined {
  const refusals = refusalsOf(new URL(hostUrl).hostname.replace(/^\[|\]$/g, ''), restrictions);
  if (refusals.length === 0) return undefined;
  return [
    `Orca will not call ${hostUrl}: its URL restrictions refuse ${refusals.map(({ reason }) => reason).join(' and ')}.`,
    'Give the host another name, or add this to orca-local.yml. It applies to the webhooks of every pipeline.',
    '  user-configured-url-restrictions:',
    ...refusals.map(({ setting }) => `    ${setting}`),
  ].join('\n');
}
