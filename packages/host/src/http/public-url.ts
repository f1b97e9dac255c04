import type { IncomingMessage } from 'node:http';
import { BlockList, isIP, isIPv6 } from 'node:net';
import { UsageError } from '@org/stage-kit';
import type { HostOptions } from '../options/host-options.ts';
import { Refusal } from './messages.ts';

// Orca stores the URL and evaluates it, so nothing but these shapes gets in.
const AUTHORITY = /^([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?$/i;
const PREFIX = /^(\/[\w.~%-]+)*\/?$/;

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIPv6(address) ? 'ipv6' : 'ipv4');

/** Writes an address and port as they appear in a URL. */
export const authorityOf = (address: string, port: number | undefined): string =>
  `${isIPv6(address) ? `[${address}]` : address}:${port}`;

function parsePublicUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const plain = url && url.href === url.origin + url.pathname && AUTHORITY.test(url.host) && PREFIX.test(url.pathname);
  if (!plain || !/^https?:$/.test(url.protocol)) {
    throw new UsageError('The public URL must look like https://stages.example.com, with perhaps a port and a path.');
  }
  return url.href.replace(/\/$/, '');
}

function parseProxies(entries: readonly string[]): BlockList {
  const proxies = new BlockList();
  for (const entry of entries) {
    const [, address = '', bits] = /^([^/]*)(?:\/(\d+))?$/.exec(entry) ?? [];
    const allBits = isIPv6(address) ? 128 : 32;
    if (!isIP(address) || Number(bits ?? 0) > allBits) {
      throw new UsageError(`The trusted proxy "${entry}" is not an IP address, or a range such as 10.0.0.0/8.`);
    }
    proxies.addSubnet(address, Number(bits ?? allBits), familyOf(address));
  }
  return proxies;
}

/** A proxy that appends puts its own value last. What stands before it came from further away. */
function forwarded(request: IncomingMessage, name: string): string | undefined {
  return request.headers[`x-forwarded-${name}`]?.toString().split(',').at(-1)?.trim() || undefined;
}

function urlFromHeaders(request: IncomingMessage, trusted: boolean): string {
  const { socket, headers } = request;
  const header = (name: string): string | undefined => (trusted ? forwarded(request, name) : undefined);
  const scheme = header('proto')?.toLowerCase() ?? ('encrypted' in socket ? 'https' : 'http');
  const authority = header('host') ?? headers.host ?? authorityOf(socket.localAddress ?? '', socket.localPort);
  const [, name, ownPort] = AUTHORITY.exec(authority) ?? [];
  const port = ownPort ?? header('port') ?? '';
  const prefix = header('prefix') ?? '';
  const url = `${scheme}://${name}:${port}${prefix}`;
  if (!name || !/^https?$/.test(scheme) || !/^\d*$/.test(port) || !PREFIX.test(prefix) || !URL.canParse(url)) {
    throw new Refusal(400, 'The Host and X-Forwarded-* headers make no URL. Fix them, or set --public-url.');
  }
  return new URL(url).href.replace(/\/$/, '');
}

/** Makes the function that returns the URL, without a trailing slash, at which a request's sender reaches the host. */
export function createPublicUrl({
  publicUrl,
  trustedProxies = [],
}: Pick<HostOptions, 'publicUrl' | 'trustedProxies'>): (request: IncomingMessage) => string {
  const proxies = parseProxies(trustedProxies);
  const fixed = publicUrl === undefined ? undefined : parsePublicUrl(publicUrl);
  return (request) => {
    const peer = request.socket.remoteAddress;
    return fixed ?? urlFromHeaders(request, peer !== undefined && proxies.check(peer, familyOf(peer)));
  };
}
