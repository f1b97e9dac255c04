import { BlockList, isIP } from 'node:net';
import { unescape } from 'node:querystring';
import { UsageError } from '@org/core';
import type { AxiosProxyConfig } from 'axios';

const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/;

const bare = (host: string): string => host.toLowerCase().replace(/^\[|\]$|\.$/g, '');

function isInRange(address: string, range: string): boolean {
  const [network = '', bits] = range.split('/');
  const version = isIP(bare(network));
  const width = version === 4 ? 32 : 128;
  const prefix = bits === undefined ? width : /^\d+$/.test(bits) ? Number(bits) : Infinity;
  if (version !== isIP(address) || prefix > width) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(bare(network), prefix, family);
  return list.check(address, family);
}

/** Beyond what curl reads, an entry may start with `*.` or end in a port, as it may for Go and Java programs. */
function isExempt(host: string, port: string, entry: string): boolean {
  if (entry === '*') return true;
  const [, name = entry, onlyPort = port] = /^([^:]+|\[.+\]):(\d+)$/.exec(entry) ?? [];
  if (onlyPort !== port) return false;
  if (isIP(host)) return isInRange(host, name);
  const domain = bare(name).replace(/^\*?\./, '');
  return domain !== '' && (host === domain || host.endsWith(`.${domain}`));
}

/** The value is never shown in an error, since it may hold a password. */
function parseProxy(variable: string, value: string): AxiosProxyConfig {
  const address = value.includes('://') ? value : `http://${value}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new UsageError(`${variable} must name an HTTP or HTTPS proxy, such as http://proxy.example.com:3128.`);
  }
  // A URL hides its scheme's default port, and curl's default for an HTTP proxy is 1080.
  const defaultPort = url.protocol === 'https:' ? 443 : /:0*80(\/|$)/.test(address) ? 80 : 1080;
  const hasLogin = url.username !== '' || url.password !== '';
  return {
    protocol: url.protocol,
    host: bare(url.hostname),
    port: Number(url.port || defaultPort),
    ...(hasLogin && { auth: { username: unescape(url.username), password: unescape(url.password) } }),
  };
}

/** The proxy that the environment names for a URL, by curl's rules. Loopback addresses never use one. */
export function proxyFor(url: URL, environment: NodeJS.ProcessEnv = process.env): AxiosProxyConfig | undefined {
  const isSecure = url.protocol === 'https:';
  // curl ignores HTTP_PROXY, which a request's Proxy header can set in a CGI program.
  const variables = [...(isSecure ? ['https_proxy', 'HTTPS_PROXY'] : ['http_proxy']), 'all_proxy', 'ALL_PROXY'];
  const variable = variables.find((name) => environment[name]);
  const host = bare(url.hostname);
  if (variable === undefined || LOOPBACK.test(host)) return undefined;
  const exemptions = (environment.no_proxy || environment.NO_PROXY || '').split(/[\s,]+/);
  const port = url.port || (isSecure ? '443' : '80');
  if (exemptions.some((entry) => isExempt(host, port, entry))) return undefined;
  return parseProxy(variable, environment[variable]?.trim() ?? '');
}
