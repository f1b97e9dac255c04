import { UsageError } from '@org/stage-kit';
import { fitsWildcards } from './route-pattern.ts';

/** Whether a connection to a host and port may really be made. */
export type HostFilter = (host: string, port: number) => boolean;

const ENTRY = /^(\[[\da-f:.]+\]|[\w.*-]+)(?::(\d+))?$/i;

const bare = (host: string): string => host.toLowerCase().replace(/^\[|\]$/g, '');

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80));
}

function parseEntry(entry: string): HostFilter {
  const url = /^https?:\/\//.test(entry) && URL.canParse(entry) ? new URL(entry) : undefined;
  const [, name, number] = ENTRY.exec(url ? `${url.hostname}:${portOf(url)}` : entry) ?? [];
  if (name === undefined) {
    throw new UsageError(`"${entry}" is not a host to allow. Write host, host:port, *.domain or *.`);
  }
  return (host, port) => fitsWildcards(bare(name), bare(host)) && (number === undefined || Number(number) === port);
}

export function allowHosts(entries: readonly string[] = []): HostFilter {
  const filters = entries.map(parseEntry);
  return (host, port) => filters.some((allows) => allows(host, port));
}
