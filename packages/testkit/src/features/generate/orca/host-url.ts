import { UsageError } from '@org/core/basics';

/** Checks where Orca is to reach the host, and gives it with no final slash. */
export function readHostUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new UsageError('--host-url must start with https:// or http://, as in https://stages.example.com.');
  }
  if (url.username !== '' || url.password !== '') {
    throw new UsageError('--host-url cannot hold a user or password: Orca shows the URL in every execution.');
  }
  if (/[?#{}]/.test(text)) {
    throw new UsageError('--host-url takes a host, a port and a path, but no query, fragment or placeholder.');
  }
  return url.origin + url.pathname.replace(/\/+$/, '');
}
